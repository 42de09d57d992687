from spatial_csma.slotted.results.stored_run import LinkResults as LinkResults  # MOVED
