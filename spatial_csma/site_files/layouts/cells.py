"""Turns a table's cells into a layout. What is wrong or ambiguous is refused with its row."""

import re

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import appearance
from channel_emulator.geometry import SAME_POSITION, Floats, Indices, Layout, link_id
from spatial_csma.site_files.layouts import projection
from spatial_csma.site_files.layouts.table import COOJA_INDEX, ORIGIN, POWER, LayoutTable
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.units import LENGTHS
from spatial_csma.site_files.tables.values import MAX_COORDINATE, Row, RowError

_RANGES = {"rate": (0, 1e9), POWER.name: (-200, 100)}
_SUMMARY_ROWS = ("total", "totals", "grand total", "sum", "average", "mean")
# A site in degrees is a speck far from the origin, and needs many decimals. Each pair is the
# decimals in use, and how many times its own span the layout must then lie from the origin.
_SIGNS_OF_DEGREES = ((4, 4), (3, 20), (2, 50))

Ends = tuple[tuple[str, str], ...]


def layout_of(table: LayoutTable, scale: float | None) -> Layout:
    _size_lengths(table, scale)
    _refuse_mixed_marks(table)
    ends = tuple(_ends(table, row) for row in table) if "tx" in table.at else None
    ids = _ids(table, ends)
    points, origin = _points(table)
    if len(points) == 2:
        for link in np.flatnonzero(np.linalg.norm(points[1] - points[0], axis=1) < 1e-6):
            raise table.source.error(table.rows[link].line, "the receiver is on its transmitter")
    if ends:
        _refuse_node_at_two_positions(table, ends, points)
    held = {name for name, field in table.fields.items() if not field.convert}
    layout = Layout(
        ids,
        positions=points[0] if points else None,
        receivers=points[1] if len(points) == 2 else None,
        ends=ends,
        powers_dbm=numbers(table, POWER.name) if POWER.name in held else None,
        channels=_whole_numbers(table, "channel") if "channel" in held else None,
        origin=origin,
        cooja_indices=_whole_numbers(table, COOJA_INDEX) if COOJA_INDEX in held else None,
    )
    if "x" not in table.sizes and looks_like_degrees(layout):
        raise InputError(
            f"{table.source.name}: x and y look like degrees of longitude and latitude; name the "
            "columns lon and lat, or, if they are lengths, give the unit in a header, as in 'x (m)'"
        )
    _warn_of_lookalikes(table, ids)
    return layout


def numbers(table: LayoutTable, name: str) -> Floats:
    return np.array([_number(table, row, name) for row in table])


def looks_like_degrees(layout: Layout) -> bool:
    ends = [side for side in (layout.positions, layout.receivers) if side is not None]
    if layout.origin or not ends:
        return False
    points = np.vstack(ends)[:, :2]
    low, high = points.min(axis=0), points.max(axis=0)
    latitude, longitude = np.sort(np.abs(points).max(axis=0))
    span = (high - low).max()
    if span == 0 or latitude > 90 or longitude > 360:
        return False
    return any(
        np.abs(low + high).max() / 2 > spans * span
        and np.mean(np.abs(points - points.round(decimals - 1)) > 1e-9) >= 0.5
        for decimals, spans in _SIGNS_OF_DEGREES
    )


def _size_lengths(table: LayoutTable, scale: float | None) -> None:
    """Give each length its size. One with no unit of its own has that of x and y."""
    name = table.source.name
    lengths = [key for key, field in table.fields.items() if field.units is LENGTHS]
    given = {key: table.sizes[key] for key in lengths if key in table.sizes}
    if scale is not None:
        if "x" not in table.at:
            raise InputError(f"layout.scale is for x and y, and {name} has none; leave it out")
        if len(set(given.values())) > 1:
            raise InputError(f"layout.scale is for one unit, and {name} has several; leave it out")
        given = {"x": scale}
    elif "x" in table.at and re.search(r"(?i)\b(px|pixels?)\b", str(table.header.said_of("x"))):
        raise InputError(f"{name} is in pixels; set layout.scale to the metres in one")
    elif table.assumed_m:
        table.source.warn(
            f"took a unit as {table.assumed_m:g} m, as its makers do, "
            "so lengths are now metres; layout.scale sets another"
        )
        given = {"x": table.assumed_m}
    usual = given.get("x") or given.get("y")
    table.sizes |= {key: size for key in lengths if (size := given.get(key, usual))}


def _points(table: LayoutTable) -> tuple[list[Floats], projection.Origin | None]:
    """Return the transmitters and then the receivers, as far as the table has them."""
    at, origin = table.at, None
    sides = [side for side in ("", "rx_") if at.keys() & {f"{side}x", f"{side}lat"}]
    axes = ("lat", "lon") if "lat" in at else ("x", "y")
    flat = np.array([[numbers(table, side + axis) for axis in axes] for side in sides])
    if "lat" in at:
        flat, origin = projection.to_metres(flat, table)
    elif ORIGIN[0] in at:
        origin = float(numbers(table, ORIGIN[0])[0]), float(numbers(table, ORIGIN[1])[0])
    altitudes = [side for side in sides if f"{side}altitude" in at and f"{side}z" not in at]
    if altitudes and not _has_altitudes(table):
        altitudes = []
    points, heights = [], np.zeros(len(table.rows))
    for side, (x, y) in zip(sides, flat, strict=True):
        if f"{side}z" in at or side in altitudes:
            heights = numbers(table, f"{side}altitude" if side in altitudes else f"{side}z")
        points.append(np.column_stack([x, y, heights]))
    return points, origin


def _has_altitudes(table: LayoutTable) -> bool:
    """Inventories often lack some, and a zero among real altitudes would be a long way down."""
    if "altitude" not in table.at:
        return "z" in table.at
    names = table.at.keys() & {"altitude", "rx_altitude"}
    for row in table.rows:
        if not all(values.is_number(table.cell(row, name)) for name in names):
            table.source.warnings.append(
                f"{table.source.place(row.line)} has no altitude, so all were ignored, "
                "and the site is flat"
            )
            return False
    return True


def _cell(table: LayoutTable, row: Row, name: str) -> str:
    if not (cell := table.scaled(row, name)):
        raise RowError(f"{name} is missing")
    return cell


def _number(table: LayoutTable, row: Row, name: str) -> float:
    if name == POWER.name and values.is_missing(table.cell(row, name)):
        return np.nan
    cell = _cell(table, row, name)
    if name.endswith(("lat", "lon")) and not values.is_number(cell):
        raise RowError(
            f"{name} = {values.shown(cell)} is no number; give decimal degrees, as -33.9"
        )
    return values.number(cell, f"{name} =", *_RANGES.get(name, (-MAX_COORDINATE, MAX_COORDINATE)))


def _whole_numbers(table: LayoutTable, name: str) -> Indices:
    return np.array([values.whole(_cell(table, row, name), f"{name} =") for row in table], np.intp)


def _refuse_mixed_marks(table: LayoutTable) -> None:
    """In a file with both marks, one of them groups thousands, and "1,234" could be either."""
    first: dict[str, str] = {}
    numeric = [at for name, at in table.at.items() if not table.fields[name].holds_names]
    for row in table.rows:
        for cell in map(row.cell, numeric):
            for mark in ".,":
                if mark in cell and mark not in first and values.is_number(cell):
                    first[mark] = f"{cell} in {table.source.row_word} {row.line}"
    if len(first) == 2:
        raise InputError(
            f"{table.source.name}: {' and '.join(first.values())} use different marks; "
            "keep one decimal mark, and no thousands separator"
        )


def _ends(table: LayoutTable, row: Row) -> tuple[str, str]:
    sender, hearer = (values.node_name(_cell(table, row, end)) for end in ("tx", "rx"))
    if sender == hearer:
        raise RowError(f"tx and rx are both {values.shown(sender)}")
    return sender, hearer


def _refuse_node_at_two_positions(table: LayoutTable, ends: Ends, points: list[Floats]) -> None:
    first: dict[str, tuple[Row, Floats]] = {}
    for link, row in enumerate(table):
        for node, side in zip(ends[link], points, strict=False):
            earlier, position = first.setdefault(node, (row, side[link]))
            if earlier is not row and np.abs(position - side[link]).max() > SAME_POSITION:
                other = f"{table.source.row_word} {earlier.line}"
                raise RowError(f"the node {values.shown(node)} is at another position in {other}")


def _ids(table: LayoutTable, ends: Ends | None) -> tuple[str, ...]:
    if "id" not in table.at and not ends:
        return tuple(map(str, range(len(table.rows))))
    lines: dict[str, int] = {}
    for at, row in enumerate(table):
        link = default = link_id(*ends[at]) if ends else ""
        if not default or table.cell(row, "id") not in ("", values.as_spreadsheet_text(default)):
            link = values.plain_name(_cell(table, row, "id"), "the id")
        if link.lower().rstrip(":") in _SUMMARY_ROWS:
            raise RowError(f"the id {link!r} looks like a summary row; delete it, or rename it")
        if link in lines:
            hint = "; remove one, or give each its own in a column id" if link == default else ""
            earlier = f"{table.source.row_word} {lines[link]}"
            raise RowError(f"the id {values.shown(link)} is already used in {earlier}{hint}")
        lines[link] = row.line
    if all(re.fullmatch(r"\d+\.0", link) for link in lines):  # whole numbers, saved as floats
        return tuple(link.removesuffix(".0") for link in lines)
    return tuple(lines)


def _warn_of_lookalikes(table: LayoutTable, ids: tuple[str, ...]) -> None:
    first: dict[str, str] = {}
    pairs = [(twin, id_) for id_ in ids if (twin := first.setdefault(appearance(id_), id_)) != id_]
    if pairs:
        more = f" (as do {len(pairs) - 1:,} more)" if len(pairs) > 1 else ""
        table.source.warn(
            f"the ids {pairs[0][0]!a} and {pairs[0][1]!a} differ only in invisible characters"
            f"{more}; they are separate {table.source.noun}s, so rename one"
        )
