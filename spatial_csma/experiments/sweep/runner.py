from spatial_csma.experiments.sweep.plan import Row as Row  # MOVED
