"""A topology of RIOT's ZEP dispatcher: `a b [ratio from a to b] [ratio from b to a]`.

With no ratio the connection is perfect, and one ratio holds both ways. A line such as
`a := 02:00:00:00:00:00:00:01` pins a name to an address, which changes no path.
"""

import re
from itertools import filterfalse

import numpy as np

from channel_emulator.site.measurements import Measurements
from spatial_csma.site_files.levels import cells
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.columns import Column
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.table import SENDER, word
from spatial_csma.site_files.tables.values import RowError

_NAME = re.compile(r"[0-9]+|[^\W\d][\w.:-]*")


def recognises(source: Source) -> bool:
    lines = [fields for fields in source.first_lines if not _is_pin(fields)]
    edges = [fields for fields in lines if _is_edge(fields)]
    if len(edges) <= 0.6 * len(lines) or not _is_edge(lines[0]):
        return False
    if len(lines) < len(source.first_lines):  # only RIOT pins names
        return True
    if re.fullmatch(SENDER, word(lines[0][0])) and len(lines[0]) == 2:  # a list of links
        return False
    weighted = any(len(fields) > 2 for fields in edges)
    # A number in second place may as well be a coordinate, or a cell of a matrix.
    if any(values.is_whole(fields[1]) for fields in edges):
        return weighted and all(values.is_whole(name) for fields in edges for name in fields[:2])
    return weighted or len(edges) > 1


def read(source: Source) -> Measurements:
    rows = []
    for fields in filterfalse(_is_pin, source.lines()):
        if not 2 <= len(fields) <= 4:
            raise RowError("expected two nodes, and at most two delivery ratios")
        one, other, *written = fields
        given = [values.number(cell, "the delivery ratio", 0, 1) for cell in written] or [1]
        rows += [(one, other, given[0], source.line), (other, one, given[-1], source.line)]
    senders, hearers, ratios, lines = zip(*rows, strict=True)
    ends = Column.of(source, senders, lines), Column.of(source, hearers, lines)
    return cells.of_ratios(ends, np.array(ratios, float))


def _is_pin(fields: list[str]) -> bool:
    return re.fullmatch(r"\S+? ?:= ?[0-9A-Fa-f:]+", " ".join(fields)[:300]) is not None


def _is_edge(fields: list[str]) -> bool:
    named = all(_NAME.fullmatch(name) for name in fields[:2])
    ratios = all(values.is_number(cell) and 0 <= values.to_number(cell) <= 1 for cell in fields[2:])
    return 2 <= len(fields) <= 4 and named and ratios and fields[0] != fields[1]
