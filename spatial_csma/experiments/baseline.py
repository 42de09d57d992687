from spatial_csma.air import write_report  # MOVED  # noqa
