from spatial_csma.scenario.toml_text import parse_assignment  # MOVED  # noqa
from spatial_csma.scenario.toml_text import parse_value  # MOVED  # noqa
from spatial_csma.scenario.keys import override  # MOVED  # noqa
