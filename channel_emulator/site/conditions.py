"""What holds for every frame of one time, besides the gains."""

from typing import NamedTuple


class Conditions(NamedTuple):
    noise_mw: float
    sensitivity_mw: float
    interferes: bool = True
    """Whether a frame disturbs other frames, and makes the channel busy."""
    byte_survival: float = 1.0
    """The chance that each byte escapes a loss that has nothing to do with the SINR."""
    leniency: float = 1.0
    """The factor, of at least 1, on the SINR by which the PHY decides whether a frame survives."""
    limits_mw: tuple[float, float] | None = None
    """The least and the most power that a path delivers, whatever was sent."""


def threshold_mw(dbm: float) -> float:
    """The power, less a hair, so that rounding cannot put an equal level below it."""
    return float(10 ** (dbm / 10)) * (1 - 1e-9)
