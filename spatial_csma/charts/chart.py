"""What a chart shows, in the units of its data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from channel_emulator.geometry import Floats

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
GREY, GRID = "#6b7280", "#e5e7eb"

Marker = Literal["dot", "square", "diamond", "up", "down", "dash", "cross", "ring"]


@dataclass
class Axis:
    label: str
    low: float
    high: float
    whole: bool = False
    """Ticks only at whole numbers."""
    names: Sequence[str] | None = None
    """For 0, 1, 2 and so on, in place of numbers."""
    grid: bool = True


@dataclass
class Series:
    """A line, which a NaN breaks, or else markers."""

    x: Floats
    y: Floats
    colour: str
    size: float
    """In points: the line's width, or the marker's."""
    name: str = ""
    marker: Marker | None = None
    dotted: bool = False


@dataclass
class Band:
    start: float
    end: float
    label: str


@dataclass
class Chart:
    x: Axis
    y: Axis
    series: list[Series] = field(default_factory=list)
    """Later ones lie on top."""
    legend: list[Series] = field(default_factory=list)
    bands: list[Band] = field(default_factory=list)
    names: list[tuple[float, float, str]] = field(default_factory=list)
    """Each stands just above its point. Where two would overlap, the earlier one stays."""
    colour_bar: Axis | None = None
    is_map: bool = False
    """One of the axes is widened, so that both have the same scale."""
    has_axes: bool = True


# Points along matplotlib's viridis, whose lightness rises evenly.
_RAMP = [(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)]
SHADES = 32


def shade(level: int) -> str:
    """From 0, which is dark, to SHADES - 1."""
    below, share = divmod(level * (len(_RAMP) - 1) / (SHADES - 1), 1)
    ends = zip(_RAMP[int(below)], _RAMP[min(int(below) + 1, len(_RAMP) - 1)], strict=True)
    return "#" + "".join(f"{round(one + share * (other - one)):02x}" for one, other in ends)
