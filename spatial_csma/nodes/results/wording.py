from spatial_csma.nodes.results.summary import HAS_DEADLINE as HAS_DEADLINE  # MOVED
