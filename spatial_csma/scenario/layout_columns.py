"""Which column of a layout file holds what."""

import re
import unicodedata
from dataclasses import dataclass

from air_interface.errors import InputError
from spatial_csma.scenario.table_file import Row, is_number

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
_GEOGRAPHIC = re.compile(r"(?:gps)?(?:lat|latitude|lon|lng|long|longitude)(?:deg|degrees)?")


@dataclass(frozen=True)
class Columns:
    at: dict[str, int]
    """The column of each meaning that the file has."""
    width: int
    ignored: tuple[str, ...] = ()
    has_header: bool = False
    has_unit: bool = False


def from_header(row: Row, name: str) -> Columns | None:
    """The columns that this row names, or None if it is no header."""
    cells = ["id" if cell == "#" else cell for cell in row.cells]
    # Split at spaces, "x (m)" has become two cells.
    cells = re.sub(r"\0([(\[][^\0]*[)\]])", r" \1", "\0".join(cells)).split("\0")
    words = [_word(cell) for cell in cells]
    place = f"{name}, row {row.line}"
    found = {meaning: _matches(words, patterns) for meaning, patterns in _SPELLINGS.items()}
    if not (found["x"] and found["y"]):
        if not row.commented and sum(bool(_GEOGRAPHIC.fullmatch(word)) for word in words) >= 2:
            raise InputError(
                f"{place}: latitude and longitude are angles, not lengths; "
                "project them to metres, in columns named x and y"
            )
        return None
    at, units = {}, {}
    for meaning, matches in found.items():
        if len(matches) > 1 and meaning != "id":
            names = " and ".join(repr(cells[column]) for column in matches)
            raise InputError(f"{place}: both {names} could be {meaning}; keep one")
        if matches:
            at[meaning] = column = next(iter(matches))
            if unit := matches[column].groupdict().get("unit"):
                units[cells[column]] = {"met": "m", "fee": "ft"}.get(unit[:3], unit)
    if len(set(units.values())) > 1:
        raise InputError(f"{place}: the columns {', '.join(units)} are in different units")
    if any(key.startswith("rx_") for key in at) and not {"rx_x", "rx_y"} <= at.keys():
        raise InputError(f"{place}: a receiver's position needs both rx_x and rx_y")
    ignored = tuple(cell for i, cell in enumerate(cells) if cell and i not in at.values())
    return Columns(at, len(cells), ignored, has_header=True, has_unit=cells[at["x"]] in units)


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


def _matches(words: list[str], patterns: list[str]) -> dict[int, re.Match[str]]:
    for pattern in patterns:
        matches = {
            i: m for i, word in enumerate(words) if word and (m := re.fullmatch(pattern, word))
        }
        if matches:
            return matches
    return {}
