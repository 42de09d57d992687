from spatial_csma.runtimes.factory import Chip as Chip  # MOVED
from spatial_csma.runtimes.factory import Deadline as Deadline  # MOVED
