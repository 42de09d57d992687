from spatial_csma.slotted.results.summary import IN_SLOTS as IN_SLOTS  # MOVED
