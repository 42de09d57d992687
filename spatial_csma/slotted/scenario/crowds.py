from spatial_csma.slotted.scenario.advice import MANY_RIVALS  # MOVED  # noqa
from spatial_csma.slotted.scenario.advice import cost_remedy  # MOVED  # noqa
from spatial_csma.slotted.scenario.advice import lacks_cost  # MOVED  # noqa
