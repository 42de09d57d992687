"""Means over seeds, with confidence intervals."""

from collections.abc import Iterable

import numpy as np
from scipy import special


def mean_and_margin(values: Iterable[float | None]) -> tuple[float | None, float | None]:
    """The margin is half of Student's 95 % interval, and needs two values."""
    sample = np.array([value for value in values if value is not None], float)
    if len(sample) < 2:
        return (float(sample[0]) if len(sample) else None), None
    quantile = special.stdtrit(len(sample) - 1, 0.975)
    return float(sample.mean()), float(quantile * sample.std(ddof=1) / np.sqrt(len(sample)))
