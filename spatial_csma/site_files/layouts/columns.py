"""Which column of a layout file holds what."""

import re
import unicodedata
from dataclasses import dataclass, field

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
from spatial_csma.site_files.tables.units import LENGTHS, TIMES, in_brackets

_POSITION = r"(?:location|loc|position|pos|coordinate|coord|tx|transmitter)?"
_RX = r"(?:rx|receiver)"
_UNIT = LENGTHS.suffix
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
_PIXELS = re.compile(r"\b(?:px|pixels?)\b", re.IGNORECASE)
PIXELS = 0.0
"""The size of a unit that only layout.scale can give."""
_NOT_BY_SLOT = r"%|hz|[bp]ps|(?:/|per )\W*(?!slot)\w"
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
ONLY_POSITIONS = "links take only its positions; its radio model is for nodes.file"
_LENGTHS = [side + axis for side in ("", "rx_") for axis in ("x", "y", "z", "altitude")]
_ENDS = {extra.name: extra.spellings for extra in NODES}


@dataclass(frozen=True)
class Columns:
    at: dict[str, int]
    """The column of each meaning that the file has."""
    width: int
    ignored: tuple[str, ...] = ()
    has_header: bool = False
    sizes: dict[str, float] = field(default_factory=dict)
    """For each length or time whose unit is given, the metres or seconds in one."""
    extras: tuple[Extra, ...] = ()
    """Those that count, and that the file has."""

    @property
    def numeric(self) -> dict[str, int]:
        names = {"id", *(extra.name for extra in self.extras if extra.holds_names)}
        return {meaning: at for meaning, at in self.at.items() if meaning not in names}

    @property
    def lengths(self) -> list[str]:
        extras = [extra.name for extra in self.extras if extra.units is LENGTHS]
        return [meaning for meaning in (*_LENGTHS, *extras) if meaning in self.at]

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
    assumed_m: float | None = None
    """The metres in a unit as the format's makers take it, where the file does not say."""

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
    source: Source,
    rows: list[Row],
    row_word: str,
    meanings: tuple[str, ...] = ("id", "x", "y", "z"),
    extras: Extras = frozenset(),
) -> LinkTable:
    """From rows with these meanings, in metres."""
    refuse_too_many(len(rows), source)
    at = {meaning: column for column, meaning in enumerate(meanings)}
    own = tuple(extra for extra in sorted(extras) if extra.name in at)
    columns = Columns(at, len(at), has_header=True, sizes={"x": 1}, extras=own)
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
    at, sizes = {}, dict[str, float]()
    kinds = dict.fromkeys(_LENGTHS, LENGTHS) | {e.name: e.units for e in counting if e.units}
    for meaning, matches in found.items():
        if len(matches) > 1 and meaning not in ("id", "altitude"):
            names = " and ".join(repr(cells[column]) for column in matches)
            raise InputError(f"{place}: both {names} could be {meaning}; keep one")
        at[meaning] = column = next(iter(matches))
        if units := kinds.get(meaning):
            # The brackets after a length may hold a remark, as in "x (east)".
            bracket = in_brackets(cells[column]) if units is TIMES else ""
            try:
                size = units.size_among(matches[column].groupdict().get("unit") or "", bracket)
            except ValueError as error:
                raise InputError(f"{place}: in {cells[column]!r}, {error}") from None
            sizes |= {meaning: size} if size else {}
    pair = ("rx_lat", "rx_lon") if "lat" in at else ("rx_x", "rx_y")
    if any(key.startswith("rx_") for key in at) and not set(pair) <= at.keys():
        raise InputError(f"{place}: a receiver's position needs both {' and '.join(pair)}")
    _refuse_other_units({meaning: cells[column] for meaning, column in at.items()}, place)
    ignored = tuple(cell for i, cell in enumerate(cells) if cell and i not in at.values())
    if "x" in at and _PIXELS.search(cells[at["x"]]):
        sizes["x"] = PIXELS
    return Columns(at, len(cells), ignored, True, sizes, counting)


def _refuse_other_units(titles: dict[str, str], place: str) -> None:
    for meaning, title in titles.items():
        said = re.findall(r"[(\[](\w+)[)\]]", title)
        if sum(bool(LENGTHS.size_of(unit) or TIMES.size_of(unit)) for unit in said) > 1:
            raise InputError(f"{place}: {title!r} has different units; keep one")
        bracket = re.search(r"[(\[]\W*(?:in )?(\w+)", title.lower())
        if bracket and meaning == "tx_power_dbm" and bracket[1] != "dbm":
            raise InputError(f"{place}: give {title!r} in dBm, in a column named tx_power_dbm")
        if meaning == "rate" and re.search(_NOT_BY_SLOT, in_brackets(title).lower()):
            raise InputError(f"{place}: give {title!r} in packets per slot")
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
    cell = cell.replace("\u03bc", "u")
    unit = in_brackets(cell).rstrip(".")
    if re.fullmatch(r"(?:deg|lat|lon)\w*|\xb0", unit):
        return "latitude"
    bare = re.sub(r"[(\[].*?[)\]]|[\W_]", "", cell)
    return bare + unit if LENGTHS.size_of(unit) and not bare.endswith(unit) else bare


def _map_word(cell: str) -> str:
    """Here "x (lon)" is a longitude, and "lon (deg)" is no latitude."""
    cell = unicodedata.normalize("NFKC", cell).lower()
    if angle := re.fullmatch(r"[xy]\s*[(\[]\s*(lat|lon)\w*\s*[)\]]", cell):
        return angle[1]
    return _word(re.sub(r"[(\[]\s*(?:in )?(?:deg|\xb0)", "(_", cell))
