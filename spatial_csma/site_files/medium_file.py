from spatial_csma.site_files.formats import read_medium as read_medium  # MOVED
