"""What the report of a run of links shows."""
from spatial_csma.slotted.results import placement  # MOVED  # noqa
