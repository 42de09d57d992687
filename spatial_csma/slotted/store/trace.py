from spatial_csma.slotted.results.tables import trace_files as trace_files  # MOVED  # noqa
from spatial_csma.slotted.results.tables import read_blocks as read_blocks  # MOVED
from spatial_csma.slotted.results.tables import count_slots as count_slots  # MOVED
