from spatial_csma.slotted.scenario.resolving import without_macs  # MOVED  # noqa
