from spatial_csma.experiments.sweep.means import BASELINE as BASELINE  # MOVED
