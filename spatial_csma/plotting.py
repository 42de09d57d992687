"""One look for matplotlib's figures. Without pyplot, no display or global state is needed."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from spatial_csma.charts.chart import COLOURS, GRID
from spatial_csma.results.files import replacing

_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": matplotlib.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "grid.color": GRID,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "svg.hashsalt": "spatial-csma",
    "text.parse_math": False,  # a link called $x$ stays text
}
_one_at_a_time = threading.Lock()  # the style is global while it is in force


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Draw and save inside this."""
    with _one_at_a_time, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script with no font
        yield


def log_scale(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    low, high = axes.get_ylim()
    if high / low < 1000:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def save(figure: Figure, folder: Path, name: str) -> None:
    """As NAME.png and NAME.svg."""
    save_png(figure, folder / f"{name}.png")
    with replacing(folder / f"{name}.svg") as scratch:
        figure.savefig(scratch, format="svg", metadata={"Date": None, "Creator": None})


def save_png(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, format="png", dpi=150, metadata={"Software": None})
