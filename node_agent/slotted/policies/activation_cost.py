"""c, which Spatial CSMA takes off the argument of p(t), so that fewer links of a crowd turn on."""

import math
from collections.abc import Mapping
from typing import Any

from node_agent.slotted.radio import Radio

ACTIVATION_COST = "activation-cost"
"""The feature that an agent announces."""


def activation_cost(radio: Radio, settings: Mapping[str, Any]) -> float:
    """`auto` is log(1 + sum of (1 - f)), over the neighbours as they are now."""
    cost = settings.get("activation_cost", 0)
    if cost != "auto":
        return float(cost)
    rivals = 0.0
    for link in radio.neighbours:  # not sum(), whose rounding differs between Pythons
        rivals += 1 - radio.success_factor(link)
    return math.log(1 + rivals)
