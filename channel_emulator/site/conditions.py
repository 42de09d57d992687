"""What holds for every frame of one time, besides the gains."""

from typing import NamedTuple


class Conditions(NamedTuple):
    noise_mw: float
    sensitivity_mw: float
    interferes: bool = True
    """Whether a frame disturbs other frames, and makes the channel busy."""
    byte_survival: float = 1.0
    """The chance that each byte escapes a loss that has nothing to do with the SINR."""
    limits_mw: tuple[float, float] | None = None
    """The least and the most power that a path delivers, whatever was sent."""
