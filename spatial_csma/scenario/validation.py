from spatial_csma.scenario.keys import validate  # MOVED  # noqa
from spatial_csma.scenario.schema import AnyTable  # MOVED  # noqa
