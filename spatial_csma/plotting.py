"""One look for all static charts. Without pyplot, no display or global state is needed."""

import contextlib
import io
import re
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from spatial_csma.results.files import replacing

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
GREY = "#6b7280"

_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_DPI = 150
_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-5, 9),
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": matplotlib.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "grid.color": "#e5e7eb",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "svg.hashsalt": "spatial-csma",
    "text.parse_math": False,  # a name such as $x$ stays text
    "text.usetex": False,
}
_one_at_a_time = threading.Lock()  # the style is global while it is in force


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Draw and save inside this."""
    with _one_at_a_time, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script with no font
        yield


def printable(name: str) -> str:
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", name)


def log_scale(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    low, high = axes.get_ylim()
    if high / low < 1000:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def svg_of(figure: Figure) -> bytes:
    """Words stay text, which a browser can draw in any script."""
    file = io.BytesIO()
    figure.savefig(file, format="svg", dpi=_DPI, metadata={"Date": None, "Creator": None})
    return file.getvalue()


def save(figure: Figure, folder: Path, name: str) -> None:
    """As NAME.png and NAME.svg."""
    with replacing(folder / f"{name}.png") as scratch:
        figure.savefig(scratch, format="png", dpi=_DPI, metadata={"Software": None})
    with replacing(folder / f"{name}.svg") as scratch:
        scratch.write_bytes(svg_of(figure))
