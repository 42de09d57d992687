"""Layout files: read what people save, refuse what is ambiguous, and write the clean form."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from air_interface.errors import InputError, appearance, counted, quoted, unprintable
from channel_emulator.geometry import SAME_POSITION, Floats, Layout
from spatial_csma.scenario import layout_columns, layout_doubts, text_files
from spatial_csma.scenario.layout_columns import Columns
from spatial_csma.scenario.schema import MAX_LINKS
from spatial_csma.scenario.table_file import Row, is_number, split_rows, to_number
from spatial_csma.scenario.workbook import is_workbook, workbook_rows

MAX_ID_LENGTH = 200
_MAX_COORDINATE = 1e9
_SUMMARY_ROWS = ("total", "totals", "grand total", "sum", "average", "mean")


class LayoutFile(NamedTuple):
    layout: Layout
    rates: list[float] | None


def read_layout(path: Path, notes: list[str]) -> LayoutFile:
    return parse_layout(text_files.read_bytes(path), str(path), notes)


def parse_layout(data: bytes, name: str, notes: list[str]) -> LayoutFile:
    if is_workbook(data):
        lines = workbook_rows(data, name, notes)
    else:
        lines = split_rows(text_files.decode(data, name, notes), name)
    columns, rows = _find_table(lines, name, notes)
    for row in rows:
        if len(row.cells) > columns.width:
            raise InputError(
                f"{name}, row {row.line}: {counted(len(row.cells), 'cell')}, "
                f"but {columns.width} columns; "
                "put quotes around a cell that holds the separator"
            )
    _refuse_mixed_marks(rows, columns, name)
    numbers = {
        meaning: [_number(row, column, meaning, name) for row in rows]
        for meaning, column in columns.at.items()
        if meaning != "id"
    }
    ids = _ids(rows, columns.at.get("id"), name)
    positions = np.column_stack([numbers.get(axis, np.zeros(len(rows))) for axis in "xyz"])
    receivers = None
    if "rx_x" in numbers:
        receivers = np.column_stack(
            [numbers["rx_x"], numbers["rx_y"], numbers.get("rx_z", positions[:, 2])]
        )
        for link in np.flatnonzero(np.linalg.norm(receivers - positions, axis=1) < 1e-6):
            raise InputError(f"{name}, row {rows[link].line}: the receiver is on its transmitter")
    layout = Layout(ids, positions, receivers)
    _refuse_shared_position(_coordinates(layout), ids, rows, name)
    if columns.ignored:
        notes.append(f"{name}: ignored the columns {', '.join(map(repr, columns.ignored))}")
    notes += layout_doubts.doubts(layout, columns, name)
    return LayoutFile(layout, numbers.get("rate"))


def format_layout(layout: Layout) -> str:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    coordinates = _coordinates(layout)
    writer.writerow(["id", *["x", "y", "z", "rx_x", "rx_y", "rx_z"][: coordinates.shape[1]]])
    for name, position in zip(layout.ids, coordinates.tolist(), strict=True):
        writer.writerow([as_spreadsheet_text(name), *position])
    return text.getvalue()


def _coordinates(layout: Layout) -> Floats:
    if layout.receivers is None:
        return layout.positions
    return np.hstack([layout.positions, layout.receivers])


def as_spreadsheet_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula. Reading removes it."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "'")) else text


def _find_table(rows: Iterable[Row], name: str, notes: list[str]) -> tuple[Columns, list[Row]]:
    """The columns and the data rows. Above a header, anything goes; below it, only data."""
    header: Columns | None = None
    commented_header: Columns | None = None
    data: list[Row] = []
    for row in rows:
        if header is None and (found := layout_columns.from_header(row, name)):
            if not row.commented:
                header = found
                _note_skipped([above for above in data if above.looks_like_data], name, notes)
                data.clear()
            elif not any(above.looks_like_data for above in data):
                commented_header = found
                data.clear()
        elif not row.commented:
            data.append(row)
            if len(data) > MAX_LINKS:
                raise InputError(f"{name} has more than the limit of {MAX_LINKS} links")
        elif row.looks_like_data and is_number(row.cells[-1]):
            _note_skipped([row], name, notes)
    header = header or commented_header
    if header is None:
        data = _without_title(data, name)
    if not data:
        raise InputError(f"{name} has no links: expected rows of id, x and y")
    return header or layout_columns.from_data(data, name, notes), data


def _note_skipped(rows: list[Row], name: str, notes: list[str]) -> None:
    for row in rows:
        if len(notes) < 10:
            why = "is a comment" if row.commented else "is above the header"
            notes.append(f"{name}, row {row.line} looks like a link but {why}, so it was skipped")


def _without_title(rows: list[Row], name: str) -> list[Row]:
    """With no known header, a leading row is a title only if it cannot be a header or a link."""
    first = next((i for i, row in enumerate(rows) if row.looks_like_data), len(rows))
    for row in rows[:first] if first < len(rows) else []:
        if len(row.cells) > 1 and (
            len(row.cells) == len(rows[first].cells) or is_number(row.cells[-1])
        ):
            raise InputError(
                f"{name}, row {row.line}: {', '.join(row.cells)[:80]} is neither a link "
                "nor a header with columns x and y"
            )
    return rows[first:]


def _cell(row: Row, column: int, meaning: str, name: str) -> str:
    if column >= len(row.cells) or not row.cells[column]:
        raise InputError(f"{name}, row {row.line}: {meaning} is missing")
    return row.cells[column]


def _number(row: Row, column: int, meaning: str, name: str) -> float:
    cell = _cell(row, column, meaning, name)
    place = f"{name}, row {row.line}: {meaning} = {cell[:40]!r}"
    if not is_number(cell):
        raise InputError(f"{place} is not a plain number")
    if abs(number := to_number(cell)) > _MAX_COORDINATE:
        raise InputError(f"{place} is beyond {_MAX_COORDINATE:g}")
    if meaning == "rate" and number < 0:
        raise InputError(f"{place} is negative")
    return number


def _refuse_mixed_marks(rows: list[Row], columns: Columns, name: str) -> None:
    """In a file with both marks, one of them groups thousands, and "1,234" could be either."""
    first: dict[str, str] = {}
    numeric = [column for meaning, column in columns.at.items() if meaning != "id"]
    for row in rows:
        for cell in (row.cells[column] for column in numeric if column < len(row.cells)):
            for mark in ".,":
                if mark in cell and mark not in first and is_number(cell):
                    first[mark] = f"{cell} in row {row.line}"
    if len(first) == 2:
        raise InputError(
            f"{name}: {' and '.join(first.values())} use different marks; "
            "keep one decimal mark, and no thousands separator"
        )


def _ids(rows: list[Row], column: int | None, name: str) -> tuple[str, ...]:
    if column is None:
        return tuple(map(str, range(len(rows))))
    lines: dict[str, int] = {}
    for row in rows:
        link = unicodedata.normalize("NFC", _cell(row, column, "id", name)).replace("\xa0", " ")
        if link.startswith("'") and as_spreadsheet_text(link[1:]) == link:
            link = link[1:]
        place = f"{name}, row {row.line}: the id {quoted(link[:40])}"
        if len(link) > MAX_ID_LENGTH:
            raise InputError(f"{place} is longer than {MAX_ID_LENGTH} characters")
        if not link.isprintable() and (hidden := unprintable(link) or _if_blank(link)):
            raise InputError(f"{place} holds the unprintable character {hidden[0]!a}; remove it")
        if link.lower().rstrip(":") in _SUMMARY_ROWS:
            raise InputError(f"{place} looks like a summary row; delete it, or rename the link")
        if link in lines:
            raise InputError(f"{place} is already used in row {lines[link]}")
        lines[link] = row.line
    if all(re.fullmatch(r"\d+\.0", link) for link in lines):  # whole numbers, saved as floats
        return tuple(link.removesuffix(".0") for link in lines)
    return tuple(lines)


def _if_blank(link: str) -> str:
    """Joiners with nothing to join."""
    return "" if appearance(link) else link


def _refuse_shared_position(
    positions: Floats, ids: tuple[str, ...], rows: list[Row], name: str
) -> None:
    # Exact repeats first: a k-d tree of many equal points takes quadratic time to query.
    _, firsts, group = np.unique(positions + 0.0, axis=0, return_index=True, return_inverse=True)
    twins = firsts[group.ravel()]
    if len(firsts) == len(ids):
        distances, nearest = KDTree(positions).query(positions, k=[2])
        twins = np.where(distances[:, 0] < SAME_POSITION, nearest[:, 0], twins)
    for link in np.flatnonzero(twins != np.arange(len(ids)))[:1]:
        a, b = sorted((link, twins[link]))
        raise InputError(
            f"{name}, rows {rows[a].line} and {rows[b].line}: "
            f"links {quoted(ids[a])} and {quoted(ids[b])} "
            f"are at the same position ({positions[a, 0]:g}, {positions[a, 1]:g})"
        )
