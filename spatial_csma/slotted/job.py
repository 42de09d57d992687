from spatial_csma.slotted.factory import LinkJob as SlottedJob  # MOVED  # noqa
from spatial_csma.slotted.factory import CentralScheduler as Overruled  # MOVED  # noqa
