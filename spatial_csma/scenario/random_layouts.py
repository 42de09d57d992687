from spatial_csma.scenario.deployment import random_layout as by_count  # MOVED  # noqa
