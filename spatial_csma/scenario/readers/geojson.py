"""GeoJSON (RFC 7946): a Point is a link, and a LineString of two points is one with both ends."""

import json
import re
from collections import defaultdict
from typing import Any, NamedTuple

from air_interface.errors import InputError, counted, quoted
from spatial_csma.scenario import layout_columns
from spatial_csma.scenario.layout_columns import LinkTable
from spatial_csma.scenario.readers.source import Source
from spatial_csma.scenario.table_file import Row

_START = r"(?:\s*(?://|#|```).*\n)*\s*\{"  # JSON has no comments, and the error should say where
_TYPES = r'"type"\s*:\s*"(?:Feature|(?:Multi)?(?:Point|LineString)|Geometry)|"features"\s*:'
_WGS84 = r"(?i).*(?:CRS:?84h?|EPSG\b.*\b(?:4326|4979)|WGS ?84)"
_MAX_PROPERTIES = 256
_AXES = ("lon", "lat", "altitude")


class _Feature(NamedTuple):
    number: int
    ends: list[list[Any]]
    properties: dict[str, Any]
    id: str


def recognises(source: Source) -> bool:
    return bool(re.match(_START, source.head) and re.search(_TYPES, source.head))


def read(source: Source, extras: frozenset[str]) -> LinkTable:
    document = _document(source)
    _refuse_other_crs(document.get("crs"), source.name)
    features = _links(document, source)
    titles = list(dict.fromkeys(title for feature in features for title in feature.properties))
    if len(titles) > _MAX_PROPERTIES:
        raise InputError(f"{source.name} has more than {_MAX_PROPERTIES} different properties")
    axes = _AXES[: max(len(end) for feature in features for end in feature.ends)]
    geometry = [side + axis for side in ("", "rx_")[: len(features[0].ends)] for axis in axes]
    columns = layout_columns.from_properties(geometry, titles, source.name, extras)
    rows = []
    for feature in features:
        numbers = [value for end in feature.ends for value in [*end, None][: len(axes)]]
        cells = [*numbers, *map(feature.properties.get, titles), feature.id]
        rows.append(Row(feature.number, list(map(_text, cells))))
    named = "id" in columns.at and all(row.cells[columns.at["id"]] for row in rows)
    if not named and all(feature.id for feature in features):
        columns.at["id"] = columns.width
    return LinkTable(source.name, columns, rows, "feature")


def _document(source: Source) -> dict[str, Any]:
    try:  # numbers stay text, to be checked as a table's are
        return dict(json.loads(source.text, parse_float=str, parse_int=str, parse_constant=str))
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"not valid GeoJSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source.name} is nested too deeply to be GeoJSON") from None


def _refuse_other_crs(crs: Any, name: str) -> None:
    if not crs:
        return
    properties = _members(_members(crs).get("properties"))
    system = _text(properties.get("name") or crs)
    if code := properties.get("code"):
        system = f"EPSG:{_text(code)}"
    if not re.fullmatch(_WGS84, system[:200]):
        raise InputError(
            f"{name} is in the coordinate system {quoted(system[:80])}; export it in WGS 84 "
            "(EPSG:4326), or as a table with x and y in metres"
        )


def _links(document: dict[str, Any], source: Source) -> list[_Feature]:
    if "features" in document:
        items = document["features"]
    elif "geometry" in document:
        items = [document]
    else:
        shapes = document.get("geometries")
        items = [{"geometry": one} for one in (shapes if isinstance(shapes, list) else [document])]
    by_ends: dict[int, list[_Feature]] = defaultdict(list)
    for number, item in enumerate(map(_members, items if isinstance(items, list) else []), 1):
        ends = _ends(_members(item.get("geometry")), f"{source.name}, feature {number}")
        feature = _Feature(number, ends, _members(item.get("properties")), _text(item.get("id")))
        by_ends[len(ends)].append(feature)
    if not (links := by_ends[2] or by_ends[1]):
        raise InputError(f"{source.name} is a GeoJSON map with no Point or two-point LineString")
    if others := by_ends[0]:
        source.note(
            f"skipped {counted(len(others), 'feature')} with no Point or two-point LineString, "
            f"from feature {others[0].number} on"
        )
    if by_ends[2] and by_ends[1]:
        source.note(f"took the lines as links, and skipped {counted(len(by_ends[1]), 'point')}")
    layout_columns.refuse_too_many(len(links), source.name)
    return links


def _ends(geometry: dict[str, Any], place: str) -> list[list[Any]]:
    """Empty for a shape that is no link."""
    kind, parts = _text(geometry.get("type")), geometry.get("coordinates")
    if kind.startswith("Multi") and isinstance(parts, list) and len(parts) == 1:  # as GIS tools do
        kind, parts = kind.removeprefix("Multi"), parts[0]
    if kind not in ("Point", "LineString") or not parts:
        return []
    ends = [parts] if kind == "Point" else parts
    if not isinstance(ends, list) or not all(isinstance(e, list) and len(e) > 1 for e in ends):
        raise InputError(f"{place}: a position must be a list, of longitude and latitude")
    return ends if kind == "Point" or len(ends) == 2 else []


def _members(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _text(value: Any) -> str:
    if isinstance(value, list | dict):
        return "[...]" if isinstance(value, list) else "{...}"
    return "" if value is None else str(value).strip()
