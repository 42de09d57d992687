from spatial_csma.slotted.conformance.checklist import transcript  # MOVED  # noqa
