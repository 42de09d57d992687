"""The look of all static charts, and how they are saved. It needs no pyplot and no display."""

import contextlib
import io
import logging
import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullFormatter
from matplotlib.transforms import Bbox

from air_interface.errors import InputError
from spatial_csma.results.files import replacing

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
GREY = "#6b7280"

LEAST_PANEL_INCHES = 2 / 2.54
"""A figure grows beyond its size if a panel would be lower than this."""

Inches = tuple[float, float]
"""A figure's width and height."""

# Lines also differ in dashes and markers, because a print in grey loses the colours.
_DASHES: list[Any] = ["-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.3, 1, 1.3)), (0, (9, 2))]
_DASHES += [(0, (4, 1.2, 1, 1.2, 1, 1.2)), (0, (2, 3))]
_MARKERS = "osD^vPX"
_PER_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4}
_LEAST_INCHES, _MOST_INCHES = 4 / 2.54, 50 / 2.54
_NARROW_INCHES = 4.5  # such as a column of a journal, whose letters are smaller
_MOST_LETTERS_NAMED = 8
_SPARE_INCHES = 8
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_MISSING_GLYPH = re.compile(r"Glyph (\d+) .* missing")
_EAST_ASIAN = re.compile("[\u1100-\u11ff\u2e80-\U0010ffff]")
# matplotlib takes a letter that DejaVu Sans lacks from the first of these fonts that has it.
_NOTO_SCRIPTS = "Devanagari Bengali Gujarati Gurmukhi Tamil Telugu Kannada Malayalam Sinhala Thai"
_FALLBACK_FONTS = [
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *(f"Noto Sans {script}" for script in f"{_NOTO_SCRIPTS} Khmer Myanmar Ethiopic".split()),
    "Arial Unicode MS",  # comes with macOS
]
_INSTALLED = font_manager.get_font_names()
_DPI = 150
_PRINT_DPI = 300
_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-5, 9),
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": matplotlib.cycler(color=COLOURS, linestyle=_DASHES),  # type: ignore[attr-defined]
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    # Only installed fonts are listed, because matplotlib warns of any other for each text.
    "font.family": ["sans-serif", *(name for name in _FALLBACK_FONTS if name in _INSTALLED)],
    "font.size": 10,
    "grid.color": "#e5e7eb",
    "legend.frameon": False,
    "legend.handlelength": 2.8,  # long enough to show its dashes
    "svg.fonttype": "none",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "svg.hashsalt": "spatial-csma",
    "text.parse_math": False,  # a name such as $x$ stays text
    "text.usetex": False,
}
_one_at_a_time = threading.Lock()  # the style is global while it is in force
_log = logging.getLogger(__name__)


@contextlib.contextmanager
def styled(size: Inches | None = None) -> Iterator[None]:
    """Figures must be both drawn and saved inside this block."""
    style: dict[Any, Any] = _STYLE | ({"font.size": 8} if size and size[0] < _NARROW_INCHES else {})
    with _one_at_a_time, matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "constrained_layout not applied")  # `save` makes room
        yield


def line_style(number: int) -> dict[str, Any]:
    """The colour, dashes and marker of a series, as keywords of `plot` or `errorbar`."""
    lap, place = divmod(number, len(COLOURS))
    return {
        "color": COLOURS[place],
        "linestyle": _DASHES[(place + lap) % len(_DASHES)],
        "marker": _MARKERS[(place + 2 * lap) % len(_MARKERS)],
    }


def parse_size(text: str) -> Inches:
    """Reads the value of `--size`."""
    number = r"(\d+\.?\d*|\.\d+)"
    found = re.fullmatch(
        rf"{number} *[x\N{{MULTIPLICATION SIGN}}] *{number} *(in|cm|mm)", text.lower()
    )
    if not found:
        raise InputError(
            f"--size {text!r}: give width x height and a unit, as in 8.8x6cm or 3.5x2.4in"
        )
    width, height = (float(side) / _PER_INCH[found[3]] for side in found.group(1, 2))
    if not all(_LEAST_INCHES <= side <= _MOST_INCHES for side in (width, height)):
        raise InputError(f"--size {text!r}: each side must be from 4 to 50 cm (1.6 to 19.6 in)")
    return width, height


def printable(name: str) -> str:
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", name)


def add_title(figure: Figure, title: str, caption: str) -> None:
    """Gives a figure the heading that it needs outside a page."""
    figure.suptitle(printable(title), x=0.01, ha="left", weight="bold", size="medium")
    figure.axes[0].set_title(printable(caption), color=GREY, size="small")


def log_scale(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    low, high = axes.get_ylim()
    if high / low < 1000:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def svg_of(figure: Figure, box: Bbox | None = None) -> bytes:
    """Words stay text, which a browser can draw in any script."""
    file = io.BytesIO()
    metadata = {"Date": None, "Creator": None}
    figure.savefig(file, format="svg", dpi=_DPI, metadata=metadata, bbox_inches=box)
    return file.getvalue()


def save_all(figures: Iterable[tuple[str, Figure]], folder: Path, size: Inches | None) -> None:
    """Saves figures by name. A generator must supply them, so that they are drawn in our style."""
    with styled(size), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("default", _MISSING_GLYPH.pattern)
        for name, figure in figures:
            save(figure, folder, name)
    glyphs = (_MISSING_GLYPH.match(str(warning.message)) for warning in caught)
    if letters := sorted({chr(int(glyph[1])) for glyph in glyphs if glyph}):
        _log.warning(
            "warning: no installed font has letters such as %s, so PNG and PDF show boxes for "
            "them; use the SVG, or install one for their script (Debian: fonts-noto) and delete "
            "the list of fonts in %s",
            " ".join(letters[:_MOST_LETTERS_NAMED]),
            matplotlib.get_cachedir(),
        )


def save(figure: Figure, folder: Path, name: str) -> None:
    """Writes NAME.png, .svg and .pdf. Long titles wrap, and the page grows for what cannot."""
    box = _laid_out(figure)
    with replacing(folder / f"{name}.png") as scratch:
        metadata: dict[str, Any] = {"Software": None}
        figure.savefig(scratch, format="png", dpi=_PRINT_DPI, metadata=metadata, bbox_inches=box)
    with replacing(folder / f"{name}.svg") as scratch:
        scratch.write_bytes(svg_of(figure, box))
    # Publishers ask for TrueType (42), but only Type 3 can hold the usual East Asian fonts.
    is_east_asian = any(_EAST_ASIAN.search(text.get_text()) for text in figure.findobj(Text))
    fonts = matplotlib.rc_context({"pdf.fonttype": 3 if is_east_asian else 42})
    with fonts, replacing(folder / f"{name}.pdf") as scratch:
        metadata = {"CreationDate": None, "Creator": None, "Producer": None}
        figure.savefig(scratch, format="pdf", dpi=_PRINT_DPI, metadata=metadata, bbox_inches=box)


def _laid_out(figure: Figure) -> Bbox | None:
    """Settles the layout for all formats. Returns a larger page, if something sticks out."""
    for text in figure.texts:
        text.set_wrap(True)
    for axes in figure.axes:
        titles = [child for child in axes.get_children() if child not in axes.texts]
        for each in (*titles, axes.xaxis.label, axes.yaxis.label):
            if isinstance(each, Text):
                each.set_wrap(True)
    if min(figure.get_size_inches()) < _NARROW_INCHES:
        _make_room(figure)
    for _ in range(2):  # words wrap by where the first pass put them
        figure.draw_without_rendering()
    figure.set_layout_engine("none")
    page = figure.bbox_inches
    drawn = Bbox.union([page, figure.get_tightbbox()])
    sticks_out = max(drawn.width - page.width, drawn.height - page.height) >= 0.01
    return drawn.padded(0.03) if sticks_out else None


def _make_room(figure: Figure) -> None:
    """Measures the panels on a tall page, because on one that is too low the layout gives up."""
    asked = figure.get_figheight()
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    figure.set_figheight(asked + _SPARE_INCHES)
    for _ in range(2):
        figure.draw_without_rendering()
        lacking = LEAST_PANEL_INCHES - min(axes.bbox.height for axes in panels) / figure.dpi
        figure.set_figheight(max(asked, figure.get_figheight() + len(panels) * lacking))
