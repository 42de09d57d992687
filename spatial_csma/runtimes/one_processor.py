from spatial_csma.runtimes.tuning import on_one_processor as on_one_processor  # MOVED
