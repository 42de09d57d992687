"""How a report writes a value."""

import math
from typing import Any


def shown(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "\N{EN DASH}"
    if isinstance(value, float):
        if abs(value) < 0.01:
            return f"{value:.2g}"
        return f"{value:,.{3 if abs(value) < 1 else 2 if abs(value) < 100 else 0}f}"
    return f"{value:,}" if type(value) is int else str(value)[:200]
