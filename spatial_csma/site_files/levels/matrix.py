"""A square matrix of levels or delivery ratios, with or without names along its edges."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import counted
from channel_emulator.geometry import Floats
from channel_emulator.site.measurements import Measurements
from spatial_csma.site_files.levels import cells as levels
from spatial_csma.site_files.levels import quantities
from spatial_csma.site_files.levels.quantities import Quantity
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.columns import Column
from spatial_csma.site_files.tables.source import HEAD_BYTES, Source
from spatial_csma.site_files.tables.table import HEARER, SENDER, checked, units_in, word
from spatial_csma.site_files.tables.values import SAMPLE_ROWS, Row, RowError

MAX_CELLS = 5_000_000
_LEAST_USUAL_LOSS_DB = 20
_SUMMARY = re.compile(r"(?:grand)?totals?|sum|mean|average|avg|median|min|max|all")


def recognises(source: Source) -> bool:
    return bool(_separators(source))


def read(source: Source) -> Measurements:
    separator = source.separator_of_numbers(_separators(source))
    everything, cell_count = [], 0
    for row in source.rows(separator):
        everything.append(row)
        source.refuse_over(MAX_CELLS, "cells", cell_count := cell_count + len(row.cells))
    rows = _table(everything)
    width = max(len(row.cells) for row in rows)
    everything = list(
        checked(source, everything, rows[0].line - 1, range(width + 1), range(1, width))
    )
    above, corner = [row for row in everything if row.line < rows[0].line], ""
    if top := _top_labels(rows):
        corner = rows[0].cells[0] if len(rows[0].cells) > len(top) else ""
        if not rows[1].cells[0] and (units := units_in(rows[1], range(width))):
            bracketed = [f"({unit})" for unit in sorted(set(units)) if unit]
            above.append(Row(rows.pop(1).line, bracketed))
        across = _labels(source, ((rows[0].line, label) for label in top))
        down = _labels(source, ((row.line, row.cells[0]) for row in rows[1:]))
        _check_edges(source, across, down)
        rows = [Row(row.line, row.cells[1:]) for row in rows[1:]]
    else:
        across = down = {str(node): row.line for node, row in enumerate(rows)}
        source.warn(f"the matrix has no labels, so its nodes are named 0 to {len(rows) - 1}")
    ends, cells = _cells(source, rows, list(down), list(across))
    first_word = word(re.split(r"[\\/|>\u2192]", corner)[0])
    rows_receive = re.fullmatch(HEARER, first_word)
    ends = (ends[1], ends[0]) if rows_receive else ends
    said, title = (
        " ".join([*(cell for row in some for cell in row.cells), corner]).strip()
        for some in (above, [row for row in above if not row.commented])
    )
    quantity = _quantity(cells, said, title)
    if quantity is Quantity.RATIO:
        table = levels.of_ratios(ends, levels.delivery_ratios(cells, said))
    else:
        table = levels.measurements(ends, levels.levels(cells, quantity), quantity)
    if not (rows_receive or re.fullmatch(SENDER, first_word) or _symmetric(table)):
        source.warn(
            "read each row of the matrix as a transmitter, and each column as a receiver; "
            "to say which, label them, with tx\\rx or rx\\tx in the corner"
        )
    return table


def _separators(source: Source) -> list[str]:
    return [one for one, rows in source.first_rows.items() if _is_matrix(source, _table(rows))]


def _table(rows: list[Row]) -> list[Row]:
    """Leave out the comments, and the titles above the matrix."""
    rows = [row for row in rows if not row.commented]
    return rows[next((i for i, row in enumerate(rows) if len(row.cells) > 1), len(rows)) :]


def _top_labels(rows: list[Row]) -> list[str]:
    """Return the first row if it names much the same nodes as the first column, less any corner."""
    if len(rows) < 3:
        return []
    first = rows[0].cells
    down = {_plain(row.cells[0]) for row in rows[1:]} - {""}
    top = first if _plain(first[0]) in down and first[0] not in first[1:] else first[1:]
    shared = down & set(map(_plain, top))
    if any(values.is_number(cell) and not values.is_whole(cell) for cell in top):
        return []
    if len(shared) < max(2, min(len(down), len(top)) / 2):
        return []
    # In a symmetric matrix of whole numbers, the first row repeats the first column too.
    if all(map(values.is_whole, top)) and not _starts_labels(first[0]):
        body = [cell for row in rows[1:] for cell in row.cells[1:] if values.is_number(cell)]
        if not values.count_up(top) and not any(map(values.is_negative, body)):
            return []
    return top


def _starts_labels(corner: str) -> bool:
    return len(corner) > 1 and not (_is_gap(corner) or values.is_number(corner))


def _is_gap(cell: str) -> bool:
    return values.is_missing(cell) or cell.lower().lstrip("+-") in ("inf", "x")


def _plain(cell: str) -> str:
    return re.sub(r"[.,]0+$", "", cell[:200]) if values.is_whole(cell) else cell


def _is_matrix(source: Source, rows: list[Row]) -> bool:
    if _top_labels(rows):
        return True
    cells = [levels.bare(c) for i, r in enumerate(rows) for j, c in enumerate(r.cells) if i != j]
    numbers = [cell for cell in cells if values.is_number(cell)]
    filled = sum(not _is_gap(cell) for cell in cells)
    # A few bad cells are let through, for the reader to name.
    if not numbers or filled - len(numbers) > max(filled / 10, filled > 5):
        return False
    width = max(len(row.cells) for row in rows)
    diagonal = {cell for i, row in enumerate(rows) for cell in row.cells[i : i + 1]}
    on_diagonal = {values.to_number(cell) for cell in diagonal if values.is_number(cell)}
    cut_off = len(rows) < width and (len(rows) > SAMPLE_ROWS / 2 or len(source.utf8) > HEAD_BYTES)
    is_square = len(rows) > 1 and (abs(width - len(rows)) <= 1 or cut_off)
    return is_square and (all(map(values.is_negative, numbers)) or len(on_diagonal) <= 1)


def _labels(source: Source, written: Iterable[tuple[int, str]]) -> dict[str, int]:
    """Return the line of each node along one edge of the matrix."""
    lines: dict[str, int] = {}
    for source.line, cell in written:
        if not (name := values.node_name(cell)):
            raise RowError("a label is missing")
        if name in lines:
            raise RowError(f"the label {values.shown(name)} comes twice")
        lines[name] = source.line
    return lines


def _check_edges(source: Source, across: dict[str, int], down: dict[str, int]) -> None:
    """A label on one edge only is a node that never sent or never listened, or no node at all."""
    lines, lone = across | down, values.in_natural_order(across.keys() ^ down.keys())
    for name in lone:
        if _SUMMARY.fullmatch(word(name)):
            raise source.error(lines[name], f"{values.shown(name)} is not a node; remove it")
    if lone:
        source.warn(
            f"the matrix has {counted(len(lone), 'label')} on one edge only, "
            f"such as {values.shown(lone[0])}; each was read as a node"
        )


def _cells(
    source: Source, rows: list[Row], down: list[str], across: list[str]
) -> tuple[tuple[Column, Column], Column]:
    """Return the nodes and the text of the filled cells off the diagonal."""
    diagonal = {
        node: dict(zip(across, row.cells, strict=False)).get(node, "")
        for node, row in zip(down, rows, strict=True)
    }
    usual = Counter(diagonal.values()).most_common(1)[0][0]
    found: list[str] = []  # two nodes and a level in turn, since a tuple for each is costly
    lines: list[int] = []
    for (node, own), row in zip(diagonal.items(), rows, strict=True):
        if len(row.cells) > len(across):
            cause = f"{len(row.cells):,} levels in a matrix of {counted(len(across), 'node')}"
            raise source.error(row.line, f"{cause}; is a row or a label missing?")
        # In a row that has lost a cell, a level lands on the diagonal, which is otherwise unread.
        is_level = own != usual and values.is_number(own) and values.to_number(own) != 0
        if is_level and len(row.cells) < len(across):
            cause = f"the row is short, and {own} is on the diagonal; is a cell missing?"
            raise source.error(row.line, cause)
        for other, cell in zip(across, row.cells, strict=False):
            if cell and other != node:
                found += node, other, cell
                lines.append(row.line)
    if not found:
        raise InputError(f"{source.name} has no level between any two nodes")
    first, second, cells = (Column.of(source, found[at::3], lines) for at in range(3))
    return (first, second), cells


def _quantity(cells: Column, said: str, title: str) -> Quantity:
    """`said` is all the text above the numbers, and `title` that without the comments."""
    hint = "to say what they are, put rssi, gain or path loss in a title above it"
    signs, codes = cells.distinct(
        lambda cell: 0 if _is_gap(cell) else -1 if cell[0] in "-\u2212" else 1
    )
    positive = np.array(signs)[codes].sum() > 0
    stated = quantities.named(title, positive) or quantities.named(said, positive)
    if stated is None and positive and quantities.may_name_one(title):
        stated = title
    if stated is Quantity.RATIO:
        return stated
    if isinstance(stated, str):
        source, shown = cells.source, values.shown(title or said)
        raise InputError(
            f"{source.name} is a matrix under the title {shown}, which does not say that it holds "
            "levels; if it does, let the title be rssi, gain or path loss"
        )
    found: Floats = levels.numbers(cells)
    for row in np.flatnonzero(found == 0)[:1]:
        raise cells.error(row, f"a 0 off the diagonal {levels.AMBIGUOUS_ZERO}")
    if (stated and not _says_two(said)) or np.isnan(found).all():
        return stated or Quantity.RSSI
    if (typical := np.nanmedian(found)) < 0:
        cells.source.warn(f"read the matrix's negative numbers as RSSI in dBm; {hint}")
        return Quantity.RSSI
    if typical < _LEAST_USUAL_LOSS_DB:
        raise cells.error(0, f"numbers around {typical:g} do not look like levels in dB; {hint}")
    cells.source.warn(f"read the matrix's positive numbers as path losses in dB; {hint}")
    return Quantity.LOSS


def _says_two(said: str) -> bool:
    """Whether it names two quantities, as "path loss at 0 dBm" does. Then the sign decides."""
    kinds = ("loss|attenuation", "gain", "rss|dbm")
    return sum(bool(re.search(words, said.lower())) for words in kinds) > 1


def _symmetric(table: Measurements) -> bool:
    """A pair with only one direction counts as symmetric, since that stands in for the other."""
    shown = table if table.ratios is None else replace(table, levels=table.ratios)
    sources, targets, means = shown.pair_means()
    pairs = np.minimum(sources, targets) * len(table.nodes) + np.maximum(sources, targets)
    order = np.argsort(pairs)
    return not np.diff(means[order])[np.diff(pairs[order]) == 0].any()
