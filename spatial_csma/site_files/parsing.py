from spatial_csma.site_files.formats import parse_measurements as parse_measurements  # MOVED
from spatial_csma.site_files.formats import parse_motion as parse_motion  # MOVED
