"""The weight functions g(q), and the logistic that turns weights into a probability."""

import math
from collections.abc import Callable
from functools import lru_cache

WEIGHTS: dict[str, Callable[[int], float]] = {
    # log(0.1 q) taken literally would give an empty queue the weight minus infinity.
    "log": lru_cache(256)(lambda queue: math.log(0.1 * max(queue, 1))),
    "loglog": lambda queue: math.log(math.log(queue + math.e)),
    "log1p": lambda queue: math.log(1.0 + queue),
}


def logistic(x: float) -> float:
    """e^x / (1 + e^x), in a form that cannot overflow."""
    if x >= 0:
        return 1 / (1 + math.exp(-x))
    growth = math.exp(x)
    return growth / (1 + growth)
