"""What every kind of motion provides."""

from typing import Protocol

from channel_emulator.geometry import Floats


class Movers(Protocol):
    @property
    def end_s(self) -> float:
        """From when on nothing moves."""

    def positions_at(self, time_s: float) -> Floats:
        """One row of x, y, z for each mover. A pure function of the time."""
