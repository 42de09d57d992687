from spatial_csma.nodes.results.stored_run import points_of as points_of  # MOVED
