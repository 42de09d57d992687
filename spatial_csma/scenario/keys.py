"""Raw scenario data: letter case, dotted overrides, and validation errors in plain words."""

import difflib
import re
import typing
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import PurePath
from typing import Any, Literal

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from air_interface.errors import InputError, suggest
from spatial_csma.scenario import toml_text
from spatial_csma.slotted.scenario.schema import LAYOUT_SOURCES, Settings

_MOST_ERRORS_LISTED = 100_000


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML, or else text that needs no quotes."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals or not key:
        raise InputError(f"--set {assignment}: expected KEY=VALUE, such as traffic.rate=0.1")
    return key, parse_value(text)


def parse_value(text: str) -> Any:
    try:
        parsed = toml_text.parse(f"value = {text}")
    except toml_text.LimitError as error:
        if text.startswith(("[", "{")):
            raise InputError(f"the value {text[:40]}...: {error}") from None
        return text
    except (ValueError, RecursionError):
        return text
    return parsed["value"] if len(parsed) == 1 and "#" not in text.split('"')[0] else text


def normalise(data: Any, annotation: Any = Settings, place: str = "") -> Any:
    """A copy with keys and fixed words in lower case. An unknown key is refused here."""
    data = plain(data)
    options = list(_options(annotation))
    if isinstance(data, Mapping):
        if any(typing.get_origin(option) is list for option in options):
            raise InputError(f"{place} must be a list; in a file, head each entry with [[{place}]]")
        if table := _table_for(data, options, place):
            return _normalise_table(data, table, place)
        return {key: plain(value) for key, value in data.items()}
    if isinstance(data, list):
        items = (typing.get_args(o)[0] for o in options if typing.get_origin(o) is list)
        item = next(items, Any)
        return [normalise(value, item, f"{place}[{i + 1}]") for i, value in enumerate(data)]
    if isinstance(data, str) and data.strip().lower() in _words(options):
        return data.strip().lower()
    return data


def spelled_path(key: str) -> str:
    """A dotted key in its usual spelling. The names under `params` are the user's, and stay."""
    path, *own = re.split(r"(?i)(?<=\.params)(?=\.)", key, maxsplit=1)
    return _spelled(path) + "".join(own)


def override(data: dict[str, Any], key: str, value: Any) -> None:
    """Set one dotted key in normalised data."""
    if key.count(".") >= toml_text.MAX_KEY_PARTS:
        raise InputError(
            f"the key {key[:40]}... has more than the limit of {toml_text.MAX_KEY_PARTS} parts"
        )
    if entry := re.fullmatch(r"(\w+)(?:\[(\d+)\]|\.(\d+))\.(.+)", spelled_path(key)):
        name, number = entry[1], int(entry[2] or entry[3])
        tables = data.get(name)
        if not (isinstance(tables, list) and 1 <= number <= len(tables)):
            raise InputError(f"{key}: the scenario has no {name}[{number}]; they count from 1")
        if isinstance(tables[number - 1], dict):  # anything else is refused on validation
            _merge(tables[number - 1], _nested(entry[4], value))
        key, value = name, tables
    change = normalise(_nested(key, value))
    layout = change.get("layout")
    if isinstance(layout, dict) and layout.keys() & LAYOUT_SOURCES:
        for source in LAYOUT_SOURCES:  # the new choice replaces the old one
            if isinstance(data.get("layout"), dict):
                data["layout"].pop(source, None)
    _merge(data, change)


def validate(data: dict[str, Any]) -> Settings:
    try:
        return Settings.model_validate(data)
    except ValidationError as error:
        count = error.error_count()
        if count <= _MOST_ERRORS_LISTED:
            raise InputError(_explain(error.errors(), data)) from None
    # pydantic lists all errors or none, at a kilobyte each, so look for the first in less data.
    if (shorter := _halved(data)) != data:
        validate(shorter)
    raise InputError(f"the scenario has {count:,} wrong values, late in its long lists")


def _halved(data: Any) -> Any:
    """With the first half of each long list or table."""
    if not isinstance(data, list | dict):
        return data
    kept = len(data) // 2 if len(data) > 100 else len(data)
    if isinstance(data, list):
        return [_halved(value) for value in data[:kept]]
    return {key: _halved(value) for key, value in islice(data.items(), kept)}


def plain(value: Any) -> Any:
    """What TOML would have given for a value that came from Python."""
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, tuple | range):
        return list(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _nested(key: str, value: Any) -> Any:
    for part in reversed(key.split(".")):
        value = {part: value}
    return value


def _merge(data: dict[str, Any], change: dict[str, Any]) -> None:
    for key, value in change.items():
        if isinstance(value, dict) and isinstance(data.get(key), dict):
            _merge(data[key], value)
        else:
            data[key] = value


def _options(annotation: Any) -> Iterator[Any]:
    """The alternatives of a type, with unions and annotations taken apart."""
    origin = typing.get_origin(annotation)
    if origin is typing.Annotated:
        yield from _options(typing.get_args(annotation)[0])
    elif origin in (None, list, dict, Literal):
        yield annotation
    else:
        for option in typing.get_args(annotation):
            yield from _options(option)


def _words(options: list[Any]) -> list[str]:
    return [w for o in options if typing.get_origin(o) is Literal for w in typing.get_args(o)]


def _tables(options: list[Any]) -> list[type[BaseModel]]:
    return [o for o in options if isinstance(o, type) and issubclass(o, BaseModel)]


def _table_for(data: Mapping[Any, Any], options: list[Any], place: str) -> type[BaseModel] | None:
    """The table that describes `data`. Where there are several, its `kind` chooses."""
    tables = _tables(options)
    if len(tables) <= 1:
        return next(iter(tables), None)
    kinds = {table.model_fields["kind"].default: table for table in tables}
    kind = next((str(v).strip().lower() for k, v in data.items() if _spelled(k) == "kind"), None)
    if kind not in kinds:
        problem = "has no kind" if kind is None else f"has the unknown kind {kind!r}"
        raise InputError(f"{place} {problem}; {suggest(kind or '', kinds)}")
    return kinds[kind]


def _spelled(key: Any) -> str:
    return str(key).strip().lower().replace("-", "_")


def _normalise_table(data: Mapping[Any, Any], table: type[BaseModel], place: str) -> dict[str, Any]:
    prefix = f"{place}." if place else ""
    result: dict[str, Any] = {}
    for written, value in data.items():
        key = _spelled(written)
        if key not in table.model_fields:
            raise InputError(f"unknown key '{prefix}{written}'; {_nearest(key, table, prefix)}")
        if key in result:
            raise InputError(f"the key '{prefix}{key}' is given twice")
        result[key] = normalise(value, table.model_fields[key].annotation, prefix + key)
    return result


def _nearest(key: str, table: type[BaseModel], prefix: str) -> str:
    """Suggest a key of this table, or one that belongs in another."""
    if "." in key:
        return "dotted keys belong in `overrides` or --set; here, nest the tables"
    if key in Settings.model_fields:
        return f"did you mean {key!r}? In a file, that goes above the first [table]"
    places = {name: name for name in Settings.model_fields}
    for name, field in Settings.model_fields.items():
        for inner in _tables(list(_options(field.annotation))):
            places = {other: f"{name}.{other}" for other in inner.model_fields} | places
    places |= {name: prefix + name for name in table.model_fields}
    for choices in (places.keys() & {key}, table.model_fields, places):
        if close := difflib.get_close_matches(key, choices, n=1):
            return f"did you mean {places[close[0]]!r}?"
    own = f"; a policy's own parameters go under {prefix}params" * ("params" in table.model_fields)
    return suggest(key, table.model_fields) + own


def _explain(errors: list[ErrorDetails], data: dict[str, Any]) -> str:
    """One line for the first bad value. A union gives one error for each alternative."""
    places = [_place(error, data) for error in errors]
    place = max((p for p in places if p.startswith(places[0])), key=len)
    here = [error for error, at in zip(errors, places, strict=True) if at == place]
    if here[0]["type"] == "missing":
        return f"{place} is required"
    specific = [error for error in here if not error["type"].endswith("_type")] or here
    wanted = dict.fromkeys(_wanted(error) for error in specific)
    return f"{place} = {repr(here[0]['input'])[:80]}: must be {' or '.join(wanted)}"


def _wanted(error: ErrorDetails) -> str:
    if error["type"] in ("model_type", "dict_type", "model_attributes_type"):
        return "a table"
    if error["type"] == "none_required":
        return "left out"
    if error["type"] == "list_type":
        return "a list, written [a, b]"
    if error["type"].endswith("too_short"):
        return f"of length {error['ctx']['min_length']} or more"
    if error["type"].endswith("too_long"):
        return f"of length {error['ctx']['max_length']} or less"
    return error["msg"].removeprefix("Input should be ").replace("a valid ", "of type ")


def _place(error: ErrorDetails, data: Any) -> str:
    """The dotted key, without the steps that pydantic adds for the alternatives of a union."""
    place = ""
    for step in error["loc"]:
        if isinstance(data, list) and isinstance(step, int):
            place, data = f"{place}[{step + 1}]", data[step]
        elif isinstance(data, dict) and step in data:
            place, data = f"{place}.{step}", data[step]
    if error["type"] == "missing":
        place += f".{error['loc'][-1]}"
    return place.removeprefix(".")
