from spatial_csma.scenario.loading import anchor_paths  # MOVED  # noqa
