from spatial_csma.slotted.report.links import content_of as content_of  # MOVED
