from spatial_csma.slotted.results.airtime import ControlCounts as ControlCounts  # MOVED
from spatial_csma.slotted.results.airtime import ControlMeter as ControlMeter  # MOVED
