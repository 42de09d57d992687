"""GeoJSON (RFC 7946): a Point is a link, and a LineString of two points is one with both ends."""

import re
from collections import defaultdict
from typing import Any, NamedTuple

from air_interface.errors import InputError
from air_interface.wording import counted, quoted
from spatial_csma.site_files import json_file
from spatial_csma.site_files.json_file import members, text
from spatial_csma.site_files.layouts.table import Extras, LayoutTable, of_fields, refuse_too_many
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.values import Row, RowError

_TYPES = r'"type"\s*:\s*"(?:Feature|(?:Multi)?(?:Point|LineString)|Geometry)|"features"\s*:'
_WGS84 = r"(?i).*(?:CRS:?84h?|EPSG\b.*\b(?:4326|4979)|WGS ?84)"
_MAX_VALUES = 4_000_000
_MAX_PROPERTIES = 256
_AXES = ("lon", "lat", "altitude")


class _Feature(NamedTuple):
    number: int
    ends: list[list[Any]]
    properties: dict[str, Any]
    id: str
    suffix: str
    """This tells apart the links of a feature that has several."""


def recognises(source: Source) -> bool:
    return json_file.has(source, _TYPES)


def read(source: Source, extras: Extras) -> LayoutTable:
    source.refuse_over(_MAX_VALUES, "values", source.utf8.count(b","))
    document = json_file.document(source, "GeoJSON")
    _refuse_other_crs(document.get("crs"), source.name)
    source.row_word = "feature"
    features = _links(document, source)
    titles = list(dict.fromkeys(title for feature in features for title in feature.properties))
    if len(titles) > _MAX_PROPERTIES:
        raise InputError(f"{source.name} has more than {_MAX_PROPERTIES} different properties")
    axes = _AXES[: max(len(end) for feature in features for end in feature.ends)]
    geometry = [side + axis for side in ("", "rx_")[: len(features[0].ends)] for axis in axes]
    table, rows = of_fields(source, extras, geometry, titles), []
    for feature in features:
        numbers = [value for end in feature.ends for value in [*end, None][: len(axes)]]
        cells = [*numbers, *map(feature.properties.get, titles), feature.id]
        rows.append(Row(feature.number, list(map(text, cells))))
    if not all(table.cell(row, "id") for row in rows) and all(one.id for one in features):
        table.at["id"] = len(geometry + titles)  # the features' own ids stand in
        table.fields["id"] = table.header.schema.fields["id"]
    if (at := table.at.get("id")) is not None:
        for row, feature in zip(rows, features, strict=True):
            row.cells[at] += feature.suffix if row.cells[at] else ""
    return table.take(rows)


def _refuse_other_crs(crs: Any, name: str) -> None:
    if not crs:
        return
    properties = members(members(crs).get("properties"))
    system = text(properties.get("name") or crs)
    if code := properties.get("code"):
        system = f"EPSG:{text(code)}"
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
    for number, item in enumerate(map(members, json_file.items(items)), 1):
        source.line, parts = number, _parts(members(item.get("geometry")))
        for part, shape in enumerate(parts or [{}], 1):
            ends = _ends(shape)
            suffix = f"-{part}" if len(parts) > 1 else ""
            properties, own_id = members(item.get("properties")), text(item.get("id"))
            by_ends[len(ends)].append(_Feature(number, ends, properties, own_id, suffix))
    if not (links := by_ends[2] or by_ends[1]):
        raise InputError(f"{source.name} is a GeoJSON map with no Point or two-point LineString")
    if others := by_ends[0]:
        source.warn(
            f"skipped {counted(len(others), 'feature')} with no Point or two-point LineString, "
            f"from feature {others[0].number} on"
        )
    if by_ends[2] and by_ends[1]:
        source.warn(f"took the lines as links, and skipped {counted(len(by_ends[1]), 'point')}")
    refuse_too_many(len(links), source)
    return links


def _parts(geometry: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the single shapes. RFC 7946 advises against collections within collections."""
    parts: list[dict[str, Any]] = []
    for shape in map(members, json_file.items(geometry.get("geometries")) or [geometry]):
        kind = text(shape.get("type"))
        if kind in ("MultiPoint", "MultiLineString"):
            own = json_file.items(shape.get("coordinates"))
            parts += [{"type": kind.removeprefix("Multi"), "coordinates": one} for one in own]
        else:
            parts.append(shape)
    return parts


def _ends(geometry: dict[str, Any]) -> list[list[Any]]:
    """Return the positions of a link's ends, or none for a shape that is no link."""
    kind, parts = text(geometry.get("type")), geometry.get("coordinates")
    if kind not in ("Point", "LineString") or not parts:
        return []
    ends = [parts] if kind == "Point" else parts
    if not isinstance(ends, list) or not all(isinstance(e, list) and len(e) > 1 for e in ends):
        raise RowError("a position must be a list, of longitude and latitude")
    return ends if kind == "Point" or len(ends) == 2 else []
