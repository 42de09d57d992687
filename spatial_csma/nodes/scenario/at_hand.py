from spatial_csma.nodes.scenario.programs import ImportedClasses as AtHand  # MOVED  # noqa
