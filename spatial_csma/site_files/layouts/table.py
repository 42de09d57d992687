"""The titles of a layout's columns, and the table that every format of layout is turned into."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice

from air_interface.errors import InputError
from spatial_csma.site_files.layouts.choices import MAX_LINKS
from spatial_csma.site_files.levels import table as levels
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.table import (
    CHANNEL,
    HEARER,
    SENDER,
    Field,
    Header,
    Schema,
    Table,
    find_header,
    word,
    word_outside_brackets,
)
from spatial_csma.site_files.tables.units import LENGTHS
from spatial_csma.site_files.tables.values import Row

Extras = frozenset[Field]
"""The columns that a caller asks for, beside ids and positions."""

POWER = Field(
    "tx_power_dbm", (r"(?:tx|transmit)(?:power|pwr)(?:in)?(?:dbm)?", r"(?:power|ptx)(?:dbm)?")
)
_ENDS = Field("tx", (SENDER,), holds_names=True), Field("rx", (HEARER,), holds_names=True)
OF_LINKS = frozenset({*_ENDS, POWER, Field("channel", (CHANNEL,))})
OTNS_TYPE = Field("type", ("otnstype",), values.node_name, holds_names=True)
_RANGE = partial(values.number, what="radio_range", low=0, high=1e15)
RADIO_RANGE = Field("radio_range", (f"radiorange{LENGTHS.suffix}",), _RANGE, units=LENGTHS)
ORIGIN = ("map_origin_lat", "map_origin_lon")
"""A stored layout has these columns if it was projected from a map."""
COOJA_INDEX = "cooja_index"
"""A stored layout has this column if it came from a Cooja simulation."""
ONLY_POSITIONS = "links take only its positions; its radio model is for nodes.file"


def _length(name: str, *spellings: str) -> Field:
    return Field(name, tuple(f"(?:{one}){LENGTHS.suffix}" for one in spellings), units=LENGTHS)


def _angle(name: str, spelling: str) -> Field:
    return Field(name, (f"(?:{spelling})(?:deg|degrees|dd|wgs84)?",))


_POS = r"(?:location|loc|position|pos|coordinate|coord|tx|transmitter)?"
_RX = r"(?:rx|receiver)"
_THING = r"(?:link|node|mote|device|sensor|radio|station|ap)"
_LAT, _LON = r"(?:gps)?lat(?:itude)?", r"(?:gps)?(?:lon|lng|long|longitude)"
_HEIGHT = r"(?:gps)?(?:alt|altitude|ele|elev|elevation|height)"
_ADDRESS = r"(?:mac|eui(?:48|64)?|hw|hardware)?(?:address|addr)?|uid|serial|host(?:name)?"
_IDS = rf"{_THING}?id", rf"{_THING}?(?:name|label)", rf"{_THING}(?:no|nr|number)?", _ADDRESS
_ID = Field("id", _IDS, holds_names=True)
_RATE = Field("rate", ("(?:arrival|traffic|packet)?rate|lambda",))
_XY = _length("x", f"{_POS}x{_POS}", "easting"), _length("y", f"{_POS}y{_POS}", "northing")
_Z = _length("z", f"{_POS}z{_POS}")
*_RX_XY, _RX_Z = (_length(f"rx_{axis}", f"{_RX}{_POS}{axis}|{axis}{_RX}") for axis in "xyz")
_STORED = [Field(name, (word(name),)) for name in (COOJA_INDEX, *ORIGIN)]
_ANGLES = _angle("lat", f"{_POS}{_LAT}{_POS}"), _angle("lon", f"{_POS}{_LON}{_POS}")
_ON_MAPS = (
    _length("altitude", f"{_POS}{_HEIGHT}"),
    _angle("rx_lat", f"{_RX}{_LAT}|{_LAT}{_RX}"),
    _angle("rx_lon", f"{_RX}{_LON}|{_LON}{_RX}"),
    _length("rx_altitude", f"{_RX}{_HEIGHT}"),
)


class LayoutTable(Table):
    """A row of text cells for each link or node."""

    assumed_m: float | None = None
    """The metres in a unit as the format's makers take it, where the file does not say."""

    def __init__(self, source: Source, header: Header) -> None:
        found = dict(header.columns)
        for pair in (("tx", "rx"), ORIGIN):  # one of a pair means nothing alone
            if not found.keys() >= set(pair):
                found = {name: at for name, at in found.items() if name not in pair}
        found |= {name: found[name][:1] for name in ("id", "altitude") if name in found}
        header = header._replace(columns=found)
        pair = ("rx_lat", "rx_lon") if "lat" in found else ("rx_x", "rx_y")
        if any(name.startswith("rx_") for name in found) and not found.keys() >= set(pair):
            raise source.error(
                header.line, f"a receiver's position needs both {' and '.join(pair)}"
            )
        for name in found:
            if cause := _wrong_unit(header, name):
                raise source.error(header.last_line, cause)
        super().__init__(source, header, may_lack=("altitude", "rx_altitude", POWER.name))

    def take(self, rows: Iterable[Row]) -> "LayoutTable":
        self.rows = list(islice(rows, MAX_LINKS + 1))
        refuse_too_many(len(self.rows), self.source)
        return self


def read(source: Source, extras: Extras) -> LayoutTable:
    """Read a text file or a workbook. Anything may stand above the header, and only data below."""
    source.row_word = "row"
    header = find_header(source, *_schemas(extras)) or _without_header(source)
    if header.schema.needed == _ENDS and header.columns.keys() & {"x", "y"}:
        raise source.error(header.line, "a position needs both x and y")
    if _lists_levels(header):
        raise InputError(f"{source.name} is a table of levels; give it as channel.measurements")
    table, skipped = LayoutTable(source, header), list[Row]()
    table.take(table.read(skipped.append))
    if not table.rows:
        raise _no_rows(source)
    for row in islice((row for row in skipped if _resembles_link(row, header)), 10):
        why = "is a comment" if row.commented else "is above the header"
        source.warnings.append(
            f"{source.place(row.line)} looks like a {source.noun} but {why}, so it was skipped"
        )
    if not any(header.titles) and "id" in table.at:
        _check_bare_ids(table)
    return table


def fits(sheet: Source) -> bool:
    """Whether a workbook's sheet has a layout's header, or is bare numbers."""
    if header := find_header(sheet, *_schemas(frozenset())):
        return not _lists_levels(header)
    wide = [row for row in sheet.first_rows[""] if sum(map(bool, row.cells)) > 1]
    return len(wide) > 1 and all(row.looks_like_data for row in wide)


def of_fields(
    source: Source, extras: Extras, names: Sequence[str], titles: Sequence[str] = ()
) -> LayoutTable:
    """For a format that gives the fields `names`, in metres. Users' own `titles` may follow."""
    schema = _schemas(extras)["lat" in names]
    words = [""] * len(names) + list(map(_word, titles))
    found = {name: at for name, field in schema.fields.items() if (at := field.columns_in(words))}
    found |= {name: [at] for at, name in enumerate(names) if name in schema.fields}
    known = [name if name in found else "" for name in names]
    table = LayoutTable(source, Header(schema, "", 0, [*known, *titles], found))
    table.sizes["x"] = 1
    return table


def refuse_too_many(links: int, source: Source) -> None:
    if links > MAX_LINKS:
        raise InputError(f"{source.name} has more than the limit of {MAX_LINKS} {source.noun}s")


def _schemas(extras: Extras) -> list[Schema]:
    """A layout is a table of x and y, or else a map, or else a list of links."""
    own = sorted(extras, reverse=True)  # a run stores the columns in this order
    kinds = (
        (_XY, [_ID, _Z, *_RX_XY, _RX_Z, _RATE, *_STORED, *own]),
        (_ANGLES, [*_ON_MAPS, _ID, _Z, _RX_Z, _RATE, *own]),
        (_ENDS, [_ID, _RATE, *_XY, *own]),
    )
    return [Schema(needed, optional, _word, has_remarks=True) for needed, optional in kinds]


def _word(title: str) -> str:
    """Brackets hold a unit or a remark, except that "x (lon)" is a longitude."""
    title = unicodedata.normalize("NFKC", title[:200]).lower()
    if angle := re.fullmatch(r"[xy]\s*[(\[]\s*(lat|lon)\w*\s*[)\]]", title):
        return angle[1]
    return "id" if title == "#" else word_outside_brackets(title)


def _wrong_unit(header: Header, name: str) -> str | None:
    title = " ".join(filter(None, [header.title(name), header.unit_below(name)]))
    for said in map(str.lower, header.said_of(name)):
        if header.schema.fields[name].units is LENGTHS and re.match(r"deg|lat|lon|\xb0", said):
            return "it is unclear which angle is which; name the columns lat and lon"
        if name == POWER.name and not re.match(r"\W*dbm\b", said):
            return f"give {title!r} in dBm, in a column named tx_power_dbm"
        if name == "rate" and re.search(r"%|hz|[bp]ps|(?:/|per )\W*(?!slot)\w", said):
            return f"give {title!r} in packets per slot"
        if name.endswith(("lat", "lon")) and re.match(r"\W*(s|w|south|west|rad|radians?)\b", said):
            return f"give {title!r} in degrees, with south and west negative"
    return None


def _lists_levels(header: Header) -> bool:
    """A table of levels has two columns of nodes too, like a list of links."""
    columns = levels.SCHEMA.columns_in(Row(header.line, header.titles))
    return header.schema.needed == _ENDS and bool(columns.keys() & levels.LEVELS)


def _resembles_link(row: Row, header: Header) -> bool:
    if row.commented and row.line > header.line and header.schema.needed == _ENDS:
        last_end = max(header.columns["tx"] + header.columns["rx"])
        return last_end < len(row.cells) <= len(header.titles)
    if row.commented:
        return row.looks_like_data and values.is_number(row.cells[-1])
    return row.looks_like_data


def _without_header(source: Source) -> Header:
    """Accept only x, y and id, x, y. A row above them is a title if it can be nothing else."""
    separator = source.separator_of_numbers(source.first_rows)
    above: list[Row] = []
    for first in (row for row in source.rows(separator) if not row.commented):
        if first.looks_like_data:
            break
        above.append(first)
    else:
        raise _no_rows(source)
    width = len(first.cells)
    for row in above:
        if len(row.cells) > 1 and (len(row.cells) == width or values.is_number(row.cells[-1])):
            raise source.error(
                row.line,
                f"{', '.join(row.cells)[:80]} is neither a {source.noun} "
                "nor a header with columns x and y, lat and lon, or tx and rx",
            )
    if width > 3:
        raise _unclear(source, first)
    columns = {name: [at] for at, name in enumerate(("id", "x", "y")[-width:])}
    line = above[-1].line if above else 0
    return Header(Schema(_XY, [_ID]), separator, line, [""] * width, columns)


def _check_bare_ids(table: LayoutTable) -> None:
    """With no header, the first of three columns could also be x."""
    ids = [row.cells[0] for row in table.rows]
    if not all(map(values.is_number, ids)):
        return
    if not all(map(str.isdigit, ids)) or len(set(ids)) < len(ids):
        raise _unclear(table.source, table.rows[0])
    if not values.count_up(ids):
        table.source.warnings.append(
            f"{table.source.name} has no header, and was read as id, x, y; "
            "if it holds x, y, z, add a first row that says so"
        )


def _unclear(source: Source, first: Row) -> InputError:
    return source.error(
        first.line,
        f"with no header, it is unclear what the {len(first.cells)} columns are; "
        "add a first row that names them, from id, x, y, z and rate",
    )


def _no_rows(source: Source) -> InputError:
    return InputError(
        f"{source.name} has no {source.noun}s: expected rows of id, x and y, or of tx and rx"
    )
