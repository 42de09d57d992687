# MOVED
"""Means over seeds, with confidence intervals."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import special

_MOST_BINS = 50


def mean_and_margin(values: Iterable[float | None]) -> tuple[float | None, float | None]:
    """The margin is half of Student's 95 % interval, and needs two values."""
    sample = np.array([value for value in values if value is not None], float)
    if len(sample) < 2:
        return (float(sample[0]) if len(sample) else None), None
    quantile = special.stdtrit(len(sample) - 1, 0.975)
    return float(sample.mean()), float(quantile * sample.std(ddof=1) / np.sqrt(len(sample)))


def in_wider_bins(values: Sequence[float], weights: Sequence[float]) -> list[float | None]:
    """Weighted means of neighbours. A run's own bins are too fine for a band, and a journal."""
    firsts = np.arange(0, len(values), -(-len(values) // _MOST_BINS) or 1)
    rows = np.array([np.multiply(values, weights), weights])
    sums, totals = np.add.reduceat(rows, firsts, axis=1).tolist()
    pairs = zip(sums, totals, strict=True)
    return [float(f"{part / total:.6g}") if total else None for part, total in pairs]
