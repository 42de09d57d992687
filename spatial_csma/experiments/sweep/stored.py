from spatial_csma.experiments.sweep.tables import load_sweep as load_sweep  # MOVED
