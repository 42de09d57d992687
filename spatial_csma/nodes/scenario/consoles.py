from spatial_csma.nodes.scenario.model import Expectation  # MOVED  # noqa
