from spatial_csma.results.figures import Figure as Measure  # MOVED  # noqa
from spatial_csma.results.figures import NOTE as NOTE  # MOVED
from spatial_csma.results.figures import Outcome as Outcome  # MOVED
from spatial_csma.results.figures import shown as shown  # MOVED
from spatial_csma.results.summary import Series as Series  # MOVED
from spatial_csma.results.faults import FaultFigures as FaultFigures  # MOVED
