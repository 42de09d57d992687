"""From a table's cells to a layout. What is wrong or ambiguous is refused with its row."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import appearance, quoted, unprintable
from channel_emulator.geometry import SAME_POSITION, Floats, Indices, Layout, link_id
from spatial_csma.site_files.layouts import projection
from spatial_csma.site_files.layouts.columns import COOJA_INDEX, ORIGIN, PIXELS, LinkTable
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.delimited import Row, is_number, to_number
from spatial_csma.site_files.tables.units import converted

MAX_ID_LENGTH = 200
_MAX_COORDINATE = 1e9
_POWERS_DBM = (-200, 100)
_SUMMARY_ROWS = ("total", "totals", "grand total", "sum", "average", "mean")

Ends = tuple[tuple[str, str], ...]


def in_metres(table: LinkTable, scale: float | None, notes: list[str]) -> LinkTable:
    """With a size for each length. One with no unit of its own has that of x and y."""
    columns, name = table.columns, table.name
    given = {key: columns.sizes[key] for key in columns.lengths if key in columns.sizes}
    if scale is not None:
        if "x" not in columns.at:
            raise InputError(f"layout.scale is for x and y, and {name} has none; leave it out")
        if len(set(given.values())) > 1:
            raise InputError(f"layout.scale is for one unit, and {name} has several; leave it out")
        given = {"x": scale}
    elif given.get("x") == PIXELS:
        raise InputError(f"{name} is in pixels; set layout.scale to the metres in one")
    elif table.assumed_m:
        notes.append(
            f"{name}: took a unit as {table.assumed_m:g} m, as its makers do, "
            "so lengths are now metres; layout.scale sets another"
        )
        given = {"x": table.assumed_m}
    usual = given.get("x") or given.get("y")
    sizes = {key: size for key in columns.lengths if (size := given.get(key, usual))}
    return replace(table, columns=replace(columns, sizes=columns.sizes | sizes))


def layout_of(table: LinkTable, notes: list[str]) -> Layout:
    at = table.columns.at
    _refuse_mixed_marks(table)
    ends = tuple(_ends(table, row) for row in table.rows) if "tx" in at else None
    ids = _ids(table, ends)
    points, origin = _points(table, notes)
    if len(points) == 2:
        for link in np.flatnonzero(np.linalg.norm(points[1] - points[0], axis=1) < 1e-6):
            raise InputError(f"{table.place(table.rows[link])}: the receiver is on its transmitter")
    if ends:
        _refuse_node_at_two_positions(table, ends, points)
    shared = {extra.name for extra in table.columns.extras if extra.convert is None}
    return Layout(
        ids,
        positions=points[0] if points else None,
        receivers=points[1] if len(points) == 2 else None,
        ends=ends,
        powers_dbm=_powers(table) if "tx_power_dbm" in shared else None,
        channels=_channels(table) if "channel" in shared else None,
        origin=origin,
        cooja_indices=numbers(table, COOJA_INDEX).astype(np.intp) if COOJA_INDEX in at else None,
    )


def numbers(table: LinkTable, meaning: str) -> Floats:
    return np.array([_number(table, row, meaning) for row in table.rows])


def extras_of(table: LinkTable) -> dict[str, list[object]]:
    """The caller's own columns, with None for an empty cell."""
    found: dict[str, list[object]] = {}
    for extra in table.columns.extras:
        if extra.convert is None:
            continue
        own = found[extra.name] = []
        for row in table.rows:
            cell = _converted(table, row, extra.name)
            try:
                own.append(None if extra.is_empty(cell) else extra.convert(cell))
            except ValueError as error:
                raise InputError(f"{table.place(row)}: {error}") from None
    return found


def as_spreadsheet_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula. Reading removes it."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "'")) else text


def _points(table: LinkTable, notes: list[str]) -> tuple[list[Floats], projection.Origin | None]:
    """The transmitters and then the receivers, as far as the table has them."""
    at, origin = table.columns.at, None
    sides = [side for side in ("", "rx_") if at.keys() & {f"{side}x", f"{side}lat"}]
    if "lat" in at:
        angles = [[numbers(table, side + angle) for angle in ("lat", "lon")] for side in sides]
        flat, origin = projection.to_metres(np.array(angles), table, notes)
    else:
        flat = np.array([[numbers(table, side + axis) for axis in "xy"] for side in sides])
        if ORIGIN[0] in at:
            origin = (
                _number(table, table.rows[0], ORIGIN[0]),
                _number(table, table.rows[0], ORIGIN[1]),
            )
    points, heights = [], np.zeros(len(table.rows))
    for side, (x, y) in zip(sides, flat, strict=True):
        if f"{side}z" in at:
            heights = numbers(table, f"{side}z")
        elif f"{side}altitude" in at and _has_altitudes(table, notes):
            heights = numbers(table, f"{side}altitude")
        points.append(np.column_stack([x, y, heights]))
    return points, origin


def _has_altitudes(table: LinkTable, notes: list[str]) -> bool:
    """Inventories often lack some, and a zero among real altitudes would be a long way down."""
    if "altitude" not in table.columns.at:
        return "z" in table.columns.at
    columns = table.columns.at.keys() & {"altitude", "rx_altitude"}
    for row in table.rows:
        if not all(is_number(table.cell(row, meaning)) for meaning in columns):
            note = f"{table.place(row)} has no altitude, so all were ignored, and the site is flat"
            if note not in notes:
                notes.append(note)
            return False
    return True


def _cell(table: LinkTable, row: Row, meaning: str) -> str:
    if not (cell := table.cell(row, meaning)):
        raise InputError(f"{table.place(row)}: {meaning} is missing")
    return cell


def _converted(table: LinkTable, row: Row, meaning: str) -> str:
    try:
        return converted(table.cell(row, meaning), table.columns.sizes.get(meaning, 1))
    except ValueError as error:
        raise InputError(f"{table.place(row)}: {error}") from None


def _number(table: LinkTable, row: Row, meaning: str) -> float:
    cell = _cell(table, row, meaning)
    place = f"{table.place(row)}: {meaning} = {cell[:40]!r}"
    if not is_number(cell):
        angle = meaning.endswith(("lat", "lon"))
        hint = "; give decimal degrees, with south and west negative" if angle else ""
        raise InputError(f"{place} is not a plain number{hint}")
    size = table.columns.sizes.get(meaning, 1)
    if abs(number := to_number(_converted(table, row, meaning))) > _MAX_COORDINATE:
        scaled = "" if size == 1 else f", times {size:g},"
        raise InputError(f"{place}{scaled} is beyond {_MAX_COORDINATE:g}")
    if meaning == "rate" and number < 0:
        raise InputError(f"{place} is negative")
    if meaning == "tx_power_dbm" and not _POWERS_DBM[0] <= number <= _POWERS_DBM[1]:
        raise InputError(f"{place} is outside {_POWERS_DBM[0]} to {_POWERS_DBM[1]}")
    if meaning in ("channel", COOJA_INDEX) and not values.is_whole(cell):
        raise InputError(f"{place} is not a whole number from 0 up")
    return number


def _powers(table: LinkTable) -> Floats:
    key = "tx_power_dbm"
    return np.array(
        [
            np.nan if values.is_missing(table.cell(row, key)) else _number(table, row, key)
            for row in table.rows
        ]
    )


def _channels(table: LinkTable) -> Indices:
    for row in table.rows:
        if values.is_missing(table.cell(row, "channel")):
            raise InputError(
                f"{table.place(row)}: channel is missing; give every {table.noun} one, "
                "or remove the column"
            )
    return numbers(table, "channel").astype(np.intp)


def _refuse_mixed_marks(table: LinkTable) -> None:
    """In a file with both marks, one of them groups thousands, and "1,234" could be either."""
    first: dict[str, str] = {}
    numeric = table.columns.numeric
    for row in table.rows:
        for cell in (table.cell(row, meaning) for meaning in numeric):
            for mark in ".,":
                if mark in cell and mark not in first and is_number(cell):
                    first[mark] = f"{cell} in {table.row_word} {row.line}"
    if len(first) == 2:
        raise InputError(
            f"{table.name}: {' and '.join(first.values())} use different marks; "
            "keep one decimal mark, and no thousands separator"
        )


def _ends(table: LinkTable, row: Row) -> tuple[str, str]:
    cells = _cell(table, row, "tx"), _cell(table, row, "rx")
    try:
        sender, hearer = map(values.node_name, cells)
    except ValueError as error:
        raise InputError(f"{table.place(row)}: {error}") from None
    if sender == hearer:
        raise InputError(f"{table.place(row)}: tx and rx are both {values.shown(sender)}")
    return sender, hearer


def _refuse_node_at_two_positions(table: LinkTable, ends: Ends, points: list[Floats]) -> None:
    first: dict[str, tuple[Row, Floats]] = {}
    for link, row in enumerate(table.rows):
        for node, side in zip(ends[link], points, strict=False):
            earlier, position = first.setdefault(node, (row, side[link]))
            if earlier is not row and np.abs(position - side[link]).max() > SAME_POSITION:
                raise InputError(
                    f"{table.place(row)}: the node {values.shown(node)} is at another position "
                    f"in {table.row_word} {earlier.line}"
                )


def _ids(table: LinkTable, ends: Ends | None) -> tuple[str, ...]:
    named = "id" in table.columns.at
    if not named and not ends:
        return tuple(map(str, range(len(table.rows))))
    lines: dict[str, int] = {}
    for number, row in enumerate(table.rows):
        link = default = link_id(*ends[number]) if ends else ""
        if named and (table.cell(row, "id") or not default):
            link = unicodedata.normalize("NFC", _cell(table, row, "id")).replace("\xa0", " ")
            if link.startswith("'") and as_spreadsheet_text(link[1:]) == link:
                link = link[1:]
        place = f"{table.place(row)}: the id {quoted(link[:40])}"
        if len(link) > MAX_ID_LENGTH and link != default:
            raise InputError(f"{place} is longer than {MAX_ID_LENGTH} characters")
        if not link.isprintable() and (hidden := unprintable(link) or _if_blank(link)):
            raise InputError(f"{place} holds the unprintable character {hidden[0]!a}; remove it")
        if link.lower().rstrip(":") in _SUMMARY_ROWS:
            raise InputError(
                f"{place} looks like a summary row; delete it, or rename the {table.noun}"
            )
        if link in lines:
            hint = "; remove one, or give each its own in a column id" if link == default else ""
            raise InputError(f"{place} is already used in {table.row_word} {lines[link]}{hint}")
        lines[link] = row.line
    if all(re.fullmatch(r"\d+\.0", link) for link in lines):  # whole numbers, saved as floats
        return tuple(link.removesuffix(".0") for link in lines)
    return tuple(lines)


def _if_blank(link: str) -> str:
    """Joiners with nothing to join."""
    return "" if appearance(link) else link
