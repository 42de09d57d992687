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
    positions: Floats | None
    """One row of x, y, z for each link's transmitter."""
    receivers: Floats | None = None
    """The same for the receivers. Without them, a link is a point."""
    ends: tuple[tuple[str, str], ...] | None = None
    """The names of each link's two nodes."""
    powers_dbm: Floats | None = None
    """Each link's transmit power, or NaN where `radio.tx_power_dbm` holds."""
    channels: Indices | None = None
    origin: tuple[float, float] | None = None
    """The latitude and longitude of x = y = 0, if the positions were projected to metres."""
    cooja_indices: Indices | None = None
    """Each mote's place in its Cooja simulation, by which Cooja's motion files name it."""

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: link for link, name in enumerate(self.ids)}


def link_id(sender: str, hearer: str) -> str:
    """An id from two nodes' names. It has a word, as spreadsheets take "6-22" for a date."""
    return f"{sender}-to-{hearer}"
