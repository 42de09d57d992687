from spatial_csma.slotted.results.blocks import Block as Block  # MOVED
from spatial_csma.slotted.results.blocks import Flags as Flags  # MOVED
