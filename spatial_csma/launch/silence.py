from spatial_csma.launch.diagnosis import is_informative as is_news  # MOVED  # noqa
from spatial_csma.launch.diagnosis import end_and_diagnose as question  # MOVED  # noqa
from spatial_csma.launch.diagnosis import with_diagnosis as with_account  # MOVED  # noqa
