"""The links of a run, as a layout gives them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

SAME_POSITION = 1e-9


@dataclass(frozen=True, eq=False)
class Layout:
    ids: tuple[str, ...]
    positions: Floats
    """One row of x, y, z for each link's transmitter."""
    receivers: Floats | None = None
    """The same for the receivers. Without them, a link is a point."""

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: link for link, name in enumerate(self.ids)}
