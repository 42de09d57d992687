from spatial_csma.slotted.scenario.macs import reads  # MOVED  # noqa
from spatial_csma.slotted.scenario.macs import MACS  # MOVED  # noqa
from spatial_csma.slotted.scenario.macs import NEEDS_NOTHING  # MOVED  # noqa
