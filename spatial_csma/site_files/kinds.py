"""What a file is, so that one under the wrong key, or that no key takes, is named as such."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from air_interface.errors import InputError
from spatial_csma.site_files import foreign, formats
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.delimited import Row
from spatial_csma.site_files.tables.source import Likeness, Source
from spatial_csma.site_files.tables.titles import HEARER, SENDER, word
from spatial_csma.site_files.tables.units import LENGTHS
from spatial_csma.site_files.unpacking import unpacked

LAYOUT, SCENARIO = "layout.file", "scenario"
_TAKES = {
    LAYOUT: "a table of positions or of links, GeoJSON, or a Cooja, OTNS or TSCH-Sim file",
    formats.MEASUREMENTS.key: formats.MEASUREMENTS.takes,
    formats.MOTION.key: formats.MOTION.takes,
}
_PLACE = r"(?:location|loc|position|pos|coordinate|coord|tx|transmitter)?"
_UNIT = LENGTHS.suffix
_POSITIONS = rf"(?:{_PLACE}x{_PLACE}|easting){_UNIT}", rf"(?:{_PLACE}y{_PLACE}|northing){_UNIT}"
_ANGLES = r"(?:gps)?lat(?:itude)?(?:deg\w*)?", r"(?:gps)?(?:lng|lon|long|longitude)(?:deg\w*)?"
_TOML = r"(?m)^(?:\[(?:layout|channel|mac|traffic|radio|timing)\]|(?:slots|seed) ?= ?\d+) *$"


class _Kind(NamedTuple):
    name: str
    key: str | None
    """That takes it."""
    likeness: Likeness = Likeness.CERTAIN


def refuse_other_kind(data: bytes, name: str, key: str, weak: bool = False) -> None:
    """Raise InputError if `data`, once unpacked, is clearly not what `key` takes.

    `key` is a scenario key, or SCENARIO. Once the key's own reader has failed, `weak` lets a mere
    resemblance count too.
    """
    refuse_source(Source(unpacked(data, name), name, [], formats.heads_levels), key, weak)


def refuse_source(source: Source, key: str, weak: bool = False) -> None:
    if binary := foreign.binary_kind(source.data):
        raise _refusal(source.name, _Kind(binary, None), key)
    if not weak and (source.is_workbook or (key == LAYOUT and _may_be_layout(source))):
        return
    kind = None
    with suppress(InputError):  # a damaged workbook: its reader says so
        least = Likeness.LIKELY if weak else Likeness.CERTAIN
        kind = next((one for one in _kinds(source, key) if one.likeness >= least), None)
    if kind and kind.key != key:
        raise _refusal(source.name, kind, key)


def _kinds(source: Source, key: str) -> Iterator[_Kind]:
    """All that the file resembles, the most telling first."""
    ours = [
        _Kind(reader.KIND, family.key, reader.recognises(source))
        for family in (formats.MEASUREMENTS, formats.MOTION)
        for reader in family.readers
    ]
    head, other = source.head, foreign.text_kind(source)
    yield from (_Kind(one.KIND, LAYOUT, one.recognises(source)) for one in formats.LAYOUTS)
    if other and "JSON" not in other:  # K7 begins as JSON does
        yield _Kind(other, None)
    yield from (kind for kind in ours if kind.likeness is Likeness.CERTAIN)
    if other:
        yield _Kind(other, None)
    if re.search(_TOML, head):
        yield _Kind("a scenario", SCENARIO, Likeness.LIKELY)
    positions = _has_header(source, _POSITIONS) or _has_header(source, _ANGLES)
    if positions and key == LAYOUT:
        yield _Kind("a layout", LAYOUT)
    yield from (kind for kind in ours if kind.likeness is Likeness.LIKELY)
    if positions:
        yield _Kind("a table of positions", LAYOUT, Likeness.LIKELY)
    if _has_header(source, (SENDER, HEARER), width=5):
        yield _Kind("a list of links with no column of levels", LAYOUT, Likeness.LIKELY)
    if any(rows and all(map(_is_bare_position, _data(rows))) for rows in _tables(source)):
        yield _Kind("a table of positions with no header", LAYOUT, Likeness.LIKELY)


def _refusal(name: str, kind: _Kind, key: str) -> InputError:
    what = f"{name} {'is' if kind.likeness is Likeness.CERTAIN else 'looks like'} {kind.name}"
    if kind.key == SCENARIO:
        return InputError(f"{what}; give it as the command's argument, not as {key}")
    if kind.key and key == SCENARIO:
        for_nodes = ", or nodes.file for nodes" if kind.key == LAYOUT else ""
        return InputError(f"{what}, not a scenario; use --set {kind.key}={name}{for_nodes}")
    takes = f"{key} takes {_TAKES[key]}" if key in _TAKES else "a scenario is a TOML file"
    if kind.key:
        sure = kind.likeness is Likeness.CERTAIN
        return InputError(
            f"{what}; give it as {kind.key}" + (f", not {key}" if sure else f"; {takes}")
        )
    parts = f"{what}, which spatial-csma does not read", foreign.advice(kind.name), takes
    return InputError("; ".join(filter(None, parts)))


def _may_be_layout(source: Source) -> bool:
    """Anything may stand above a layout's table, so its first lines prove nothing."""
    tables = (_data(rows) for rows in _tables(source))
    return _has_header(source, _POSITIONS) or any(_is_bare_position(t[-1]) for t in tables)


def _tables(source: Source) -> Iterator[list[Row]]:
    return (rows for rows in source.first_rows.values() if _data(rows))


def _data(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not row.commented]


def _has_header(source: Source, titles: tuple[str, str], width: int = 256) -> bool:
    for rows in source.first_rows.values():
        for row in rows:
            if 2 <= len(row.cells) <= width and not row.looks_like_data:
                words = [word(re.sub(r"[(\[].*", "", cell[:100])) for cell in row.cells]
                if all(any(re.fullmatch(title, one) for one in words) for title in titles):
                    return True
    return False


def _is_bare_position(row: Row) -> bool:
    return len(row.cells) in (2, 3) and all(map(values.is_number, row.cells[-2:]))
