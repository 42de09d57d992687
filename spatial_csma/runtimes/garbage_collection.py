from spatial_csma.runtimes.tuning import collecting_rarely as collecting_rarely  # MOVED
