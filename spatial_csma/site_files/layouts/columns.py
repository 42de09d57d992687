"""Which column of a layout file holds what."""

import re
import unicodedata
from dataclasses import dataclass

from air_interface.errors import InputError
from spatial_csma.site_files.layouts.choices import MAX_LINKS
from spatial_csma.site_files.layouts.extras import NODES, Extra, Extras
from spatial_csma.site_files.tables.delimited import Row, is_number
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.titles import (
    MAX_LENGTH,
    Candidates,
    candidates,
    rejoined,
)

_POSITION = r"(?:location|loc|position|pos|coordinate|coord|tx|transmitter)?"
_RX = r"(?:rx|receiver)"
_UNIT = r"(?P<unit>mm|cm|km|m|meters?|metres?|ft|feet)?"
_THING = r"(?:link|node|mote|device|sensor|radio|station|ap)"
# For each meaning, its spellings, best first, with all but letters and digits removed.
_SPELLINGS = {
    "id": [rf"{_THING}?id", rf"{_THING}?(?:name|label)", rf"{_THING}(?:no|nr|number)?",
           r"(?:mac|eui(?:48|64)?|hw|hardware)?(?:address|addr)?|uid|serial|host(?:name)?"],
    "x": [rf"{_POSITION}x{_POSITION}{_UNIT}", rf"easting{_UNIT}"],
    "y": [rf"{_POSITION}y{_POSITION}{_UNIT}", rf"northing{_UNIT}"],
    "z": [rf"{_POSITION}z{_POSITION}{_UNIT}"],
    **{f"rx_{axis}": [rf"(?:{_RX}{_POSITION}{axis}|{axis}{_RX}){_UNIT}"] for axis in "xyz"},
    "rate": [r"(?:arrival|traffic|packet)?rate|lambda"],
}  # fmt: skip
_LATITUDE = r"(?:gps)?lat(?:itude)?"
_LONGITUDE = r"(?:gps)?(?:lon|lng|long|longitude)"
_DEGREES = r"(?:deg|degrees|dd|wgs84)?"
_GEOGRAPHIC = re.compile(rf"(?:{_LATITUDE}|{_LONGITUDE})(?:deg|degrees)?")
_NOT_DEGREES = r"s|w|south|west|rad|radians?"
_HEIGHT = r"(?:gps)?(?:alt|altitude|ele|elev|elevation|height)"
_MAP_SPELLINGS = {
    "lat": [rf"{_POSITION}{_LATITUDE}{_POSITION}{_DEGREES}"],
    "lon": [rf"{_POSITION}{_LONGITUDE}{_POSITION}{_DEGREES}"],
    "altitude": [rf"{_POSITION}{_HEIGHT}{_UNIT}"],
    "rx_lat": [rf"(?:{_RX}{_LATITUDE}|{_LATITUDE}{_RX}){_DEGREES}"],
    "rx_lon": [rf"(?:{_RX}{_LONGITUDE}|{_LONGITUDE}{_RX}){_DEGREES}"],
    "rx_altitude": [rf"{_RX}{_HEIGHT}{_UNIT}"],
    **{meaning: _SPELLINGS[meaning] for meaning in ("id", "z", "rx_z", "rate")},
}
ORIGIN = ("map_origin_lat", "map_origin_lon")
"""In a stored layout that was projected."""
COOJA_INDEX = "cooja_index"
"""In a stored layout that came from a Cooja simulation."""
_ENDS = {extra.name: extra.spellings for extra in NODES}


@dataclass(frozen=True)
class Columns:
    at: dict[str, int]
    """The column of each meaning that the file has."""
    width: int
    ignored: tuple[str, ...] = ()
    has_header: bool = False
    has_unit: bool = False
    extras: tuple[Extra, ...] = ()
    """Those that count, and that the file has."""

    @property
    def numeric(self) -> dict[str, int]:
        names = {"id", *(extra.name for extra in self.extras if extra.holds_names)}
        return {meaning: at for meaning, at in self.at.items() if meaning not in names}

    @property
    def is_link_list(self) -> bool:
        return not self.at.keys() & {"x", "lat"}


@dataclass(frozen=True)
class LinkTable:
    """What every format of layout is turned into: a row of text cells for each link."""

    name: str
    columns: Columns
    rows: list[Row]
    row_word: str = "row"
    noun: str = "link"
    units_per_metre: int = 1
    """What the format's makers assume, unless layout.scale says otherwise."""

    def place(self, row: Row) -> str:
        return f"{self.name}, {self.row_word} {row.line}"

    def cell(self, row: Row, meaning: str) -> str:
        return row.cell(self.columns.at[meaning])


def from_header(row: Row, name: str, extras: Extras, without_xy: bool = False) -> Columns | None:
    """The columns that this row names, or None if it is no header.

    `without_xy` admits maps and link lists.
    """
    cells = rejoined(["id" if cell == "#" else cell for cell in row.cells])
    words = [_word(cell) for cell in cells]
    place = f"{name}, row {row.line}"
    found = candidates(words, _SPELLINGS)
    if "x" in found and "y" in found:
        origin = candidates(words, {key: [key.replace("_", "")] for key in ORIGIN})
        found |= candidates(words, {COOJA_INDEX: [COOJA_INDEX.replace("_", "")]})
        return _columns(cells, found | (origin if len(origin) == 2 else {}), place, extras)
    if without_xy:
        on_map = candidates([_map_word(cell) for cell in cells], _MAP_SPELLINGS)
        if "lat" in on_map and "lon" in on_map:
            return _columns(cells, on_map, place, extras)
    if not row.commented and sum(bool(_GEOGRAPHIC.fullmatch(word)) for word in words) >= 2:
        raise InputError(
            f"{place}: it is unclear which angle is which; name the columns lat and lon"
        )
    if without_xy and len(candidates(words, _ENDS)) == 2:
        if found.keys() & {"x", "y"}:
            raise InputError(f"{place}: a position needs both x and y")
        plain: Candidates = {
            meaning: found[meaning] for meaning in ("id", "rate") if meaning in found
        }
        return _columns(cells, plain, place, extras | NODES)
    return None


def from_properties(geometry: list[str], titles: list[str], name: str, extras: Extras) -> Columns:
    """For a map's features: first the meanings that their shapes give, then their properties."""
    cells = geometry + [title[:MAX_LENGTH] for title in titles]
    found = candidates([_map_word(cell) for cell in cells], _MAP_SPELLINGS)
    for column, meaning in enumerate(geometry):
        found[meaning] = {column: found[meaning][column]}
    return _columns(cells, found, name, extras)


def of_nodes(
    source: Source, rows: list[Row], row_word: str, more: tuple[str, ...] = ()
) -> LinkTable:
    """From rows of id, x, y and z in metres, and then of `more`."""
    refuse_too_many(len(rows), source)
    at = {meaning: column for column, meaning in enumerate(("id", "x", "y", "z", *more))}
    columns = Columns(at, len(at), has_header=True, has_unit=True)
    return LinkTable(source.name, columns, rows, row_word)


def refuse_too_many(links: int, source: Source) -> None:
    if links > MAX_LINKS:
        raise InputError(f"{source.name} has more than the limit of {MAX_LINKS} {source.noun}s")


def _columns(cells: list[str], found: Candidates, place: str, extras: Extras) -> Columns:
    known = sorted(NODES, reverse=True) + sorted(extras - NODES, reverse=True)
    offered = candidates([_word(cell) for cell in cells], {e.name: e.spellings for e in known})
    if not offered.keys() >= _ENDS.keys():
        offered = {meaning: offered[meaning] for meaning in offered if meaning not in _ENDS}
    counting = tuple(extra for extra in known if extra in extras and extra.name in offered)
    found = found | {extra.name: offered[extra.name] for extra in counting}
    at, units = {}, {}
    for meaning, matches in found.items():
        if len(matches) > 1 and meaning not in ("id", "altitude"):
            names = " and ".join(repr(cells[column]) for column in matches)
            raise InputError(f"{place}: both {names} could be {meaning}; keep one")
        at[meaning] = column = next(iter(matches))
        if unit := matches[column].groupdict().get("unit"):
            units[cells[column]] = {"met": "m", "fee": "ft"}.get(unit[:3], unit)
    if "lat" in at and (other := [cell for cell, unit in units.items() if unit != "m"]):
        raise InputError(f"{place}: a map is in metres, and {other[0]!r} is not; convert it")
    if len(set(units.values())) > 1:
        raise InputError(f"{place}: the columns {', '.join(units)} are in different units")
    pair = ("rx_lat", "rx_lon") if "lat" in at else ("rx_x", "rx_y")
    if any(key.startswith("rx_") for key in at) and not set(pair) <= at.keys():
        raise InputError(f"{place}: a receiver's position needs both {' and '.join(pair)}")
    _refuse_other_units({meaning: cells[column] for meaning, column in at.items()}, place)
    ignored = tuple(cell for i, cell in enumerate(cells) if cell and i not in at.values())
    has_unit = "x" in at and cells[at["x"]] in units
    return Columns(at, len(cells), ignored, True, has_unit, counting)


def _refuse_other_units(titles: dict[str, str], place: str) -> None:
    for meaning, title in titles.items():
        bracket = re.search(r"[(\[]\W*(?:in )?(\w+)", title.lower())
        if bracket and meaning == "tx_power_dbm" and bracket[1] != "dbm":
            raise InputError(f"{place}: give {title!r} in dBm, in a column named tx_power_dbm")
        if bracket and meaning.endswith(("lat", "lon")) and re.fullmatch(_NOT_DEGREES, bracket[1]):
            raise InputError(f"{place}: give {title!r} in degrees, with south and west negative")


def from_data(rows: list[Row], name: str, notes: list[str]) -> Columns:
    """With no header, accept only the shapes that can be read one way."""
    first = rows[0]
    width = len(first.cells)
    if width == 2:
        return Columns({"x": 0, "y": 1}, 2)
    named = any(not is_number(row.cells[0]) for row in rows)
    numbered = all(row.cells[0].isdigit() for row in rows) and len(rows) == len(
        {row.cells[0] for row in rows}
    )
    if width == 3 and (named or numbered):
        ids = [row.cells[0].lstrip("0") or "0" for row in rows]
        if numbered and all(ids != [str(n + start) for n in range(len(ids))] for start in (0, 1)):
            notes.append(
                f"{name} has no header, and was read as id, x, y; "
                "if it holds x, y, z, add a first row that says so"
            )
        return Columns({"id": 0, "x": 1, "y": 2}, 3)
    raise InputError(
        f"{name}, row {first.line}: with no header, it is unclear what the {width} columns are; "
        "add a first row that names them, from id, x, y, z and rate"
    )


def _word(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell).lower()
    unit = re.search(r"[(\[]\s*(?:in )?(\w+)\s*[)\]]", cell)
    known_unit = unit[1] if unit and re.fullmatch(_UNIT, unit[1]) else ""
    if unit and unit[1].startswith(("deg", "lat", "lon")):
        return "latitude"
    return re.sub(r"[(\[].*?[)\]]|[\W_]", "", cell) + known_unit


def _map_word(cell: str) -> str:
    """Here "x (lon)" is a longitude, and "lon (deg)" is no latitude."""
    cell = unicodedata.normalize("NFKC", cell).lower()
    if angle := re.fullmatch(r"[xy]\s*[(\[]\s*(lat|lon)\w*\s*[)\]]", cell):
        return angle[1]
    return _word(re.sub(r"[(\[]\s*(?:in )?deg", "(_", cell))
