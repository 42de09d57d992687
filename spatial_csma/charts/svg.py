"""Shapes as SVG. Words stay text, which a browser can draw in any script."""

import re
from collections.abc import Iterable
from html import escape

from channel_emulator.geometry import Floats
from spatial_csma.charts.shapes import FONTS, HEIGHT, WIDTH, Fill, Shape, Stroke

_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def svg_of(shapes: Iterable[Shape]) -> bytes:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}pt" height="{HEIGHT}pt" '
        f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="{FONTS}" '
        'stroke-linecap="round" stroke-linejoin="round">\n'
        '<rect width="100%" height="100%" fill="#fff"/>\n'
        + "".join(map(_element, shapes))
        + "</svg>\n"
    ).encode()


def _element(shape: Shape) -> str:
    if isinstance(shape, Stroke):
        dots = ' stroke-dasharray="1 3"' * shape.dotted
        style = f'fill="none" stroke="{shape.colour}" stroke-width="{shape.width:.3g}"{dots}'
        return f'<path d="{_path(shape.lines)}" {style}/>\n'
    if isinstance(shape, Fill):
        return (
            f'<path d="{_path(shape.polygons)}" fill="{shape.colour}" opacity="{shape.opacity}"/>\n'
        )
    place = f"translate({shape.x:.1f} {shape.y:.1f})" + " rotate(-90)" * shape.upright
    text = escape(_NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", shape.text))
    font = f'font-size="{shape.size}" text-anchor="{shape.anchor}"'
    return f'<text transform="{place}" {font}>{text}</text>\n'


def _path(lines: list[Floats]) -> str:
    return "".join("M" + " ".join(map(str, line.round(2).ravel().tolist())) for line in lines)
