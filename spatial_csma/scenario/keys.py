"""Takes a scenario's keys to valid settings: their spelling, overrides, and their values."""

import difflib
import re
import typing
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any, Literal

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from air_interface.errors import InputError
from air_interface.wording import suggest
from spatial_csma.scenario.schema import AnyTable, Settings
from spatial_csma.scenario.toml_text import MAX_KEY_PARTS

_MAX_ERRORS = 500_000  # pydantic lists all errors or none, at a kilobyte each


class UnknownKeyError(InputError):
    def __init__(self, key: str, hint: str) -> None:
        super().__init__(f"unknown key '{key}'; {hint}")
        self.key, self.hint = key, hint

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


def has_key(schema: type[BaseModel], key: str) -> bool:
    tables = [schema]
    for name in spelled_path(re.sub(r"\[\d+\]", "", key)).split("."):
        if not (fields := [t.model_fields[name] for t in tables if name in t.model_fields]):
            return False
        options = [option for field in fields for option in _options(field.annotation)]
        listed = (typing.get_args(o)[0] for o in options if typing.get_origin(o) is list)
        tables = _tables([*options, *(option for item in listed for option in _options(item))])
    return True


def normalise(data: Mapping[str, Any], schema: type[BaseModel]) -> dict[str, Any]:
    """Copy the data, with keys and fixed words in lower case. An unknown key is refused."""
    return _normalise_table(data, schema, "", schema)


def _normalise(data: Any, annotation: Any, place: str, schema: type[BaseModel]) -> Any:
    data = plain(data)
    options = list(_options(annotation))
    if isinstance(data, Mapping):
        if any(typing.get_origin(option) is list for option in options):
            raise InputError(f"{place} must be a list; in a file, head each entry with [[{place}]]")
        if table := _table_for(data, options, place):
            return _normalise_table(data, table, place, schema)
        return {key: plain(value) for key, value in data.items()}
    if isinstance(data, list):
        items = (typing.get_args(o)[0] for o in options if typing.get_origin(o) is list)
        item = next(items, Any)
        return [
            _normalise(value, item, f"{place}[{i + 1}]", schema) for i, value in enumerate(data)
        ]
    if isinstance(data, str) and data.strip().lower() in _words(options):
        return data.strip().lower()
    return data


def spelled_path(key: str) -> str:
    """A dotted key in its usual spelling. Names under `params` and `defines` are the user's."""
    path, *own = re.split(r"(?i)(?:(?<=\.params)|(?<=\.defines))(?=\.)", key, maxsplit=1)
    return _spelled(path) + "".join(own)


def plain(value: Any) -> Any:
    """Convert a value from Python or numpy to the type that TOML would have given."""
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, tuple | range):
        return list(value)
    return value.tolist() if hasattr(value, "tolist") else value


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


def _normalise_table(
    data: Mapping[Any, Any], table: type[BaseModel], place: str, schema: type[BaseModel]
) -> dict[str, Any]:
    prefix = f"{place}." if place else ""
    result: dict[str, Any] = {}
    for written, value in data.items():
        key = _spelled(written)
        if key not in table.model_fields:
            hint = _nearest(key, table, prefix, schema)
            raise UnknownKeyError(f"{prefix}{written}", hint)
        if key in result:
            raise InputError(f"the key '{prefix}{key}' is given twice")
        result[key] = _normalise(value, table.model_fields[key].annotation, prefix + key, schema)
    return result


def _nearest(key: str, table: type[BaseModel], prefix: str, schema: type[BaseModel]) -> str:
    """Suggest a key of this table, or one that belongs in another."""
    if "." in key:
        return "dotted keys belong in `overrides` or --set; here, nest the tables"
    if key in schema.model_fields:
        return f"did you mean {key!r}? In a file, that goes above the first [table]"
    places = {name: name for name in schema.model_fields}
    for name, field in schema.model_fields.items():
        for inner in _tables(list(_options(field.annotation))):
            places = {other: f"{name}.{other}" for other in inner.model_fields} | places
    places |= {name: prefix + name for name in table.model_fields}
    for choices in (places.keys() & {key}, table.model_fields, places):
        if close := difflib.get_close_matches(key, choices, n=1):
            return f"did you mean {places[close[0]]!r}?"
    own = f"; a policy's own parameters go under {prefix}params" * ("params" in table.model_fields)
    return suggest(key, table.model_fields) + own


def override(data: dict[str, Any], key: str, value: Any, schema: type[Settings]) -> None:
    """Set one dotted key in normalised data."""
    if key.count(".") >= MAX_KEY_PARTS:
        raise InputError(f"the key {key[:40]}... has more than the limit of {MAX_KEY_PARTS} parts")
    if entry := re.fullmatch(r"(\w+)(?:\[(\d+)\]|\.(\d+))\.(.+)", spelled_path(key)):
        name, number = entry[1], int(entry[2] or entry[3])
        tables = data.get(name)
        if not (isinstance(tables, list) and 1 <= number <= len(tables)):
            raise InputError(f"{key}: the scenario has no {name}[{number}]; they count from 1")
        if isinstance(tables[number - 1], dict):  # anything else is refused on validation
            _merge(tables[number - 1], _nested(entry[4], value))
        key, value = name, tables
    change = normalise(_nested(key, value), schema)
    for name, rivals in schema.rival_keys.items():
        old, new = data.get(name), change.get(name)
        if isinstance(old, dict) and isinstance(new, dict) and new.keys() & rivals:
            data[name] = {key: value for key, value in old.items() if key not in rivals}
    _merge(data, change)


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


def tables_with(key: str, data: dict[str, Any], kind: type = str) -> Iterator[dict[str, Any]]:
    """The tables at any depth that have such a `key`, except those whose keys are the user's."""
    for name, value in data.items():
        for table in value if isinstance(value, list) else [value]:
            if isinstance(table, dict) and name not in ("params", "defines"):
                yield from [table] if isinstance(table.get(key), kind) else []
                yield from tables_with(key, table, kind)


def validate(data: dict[str, Any], schema: type[AnyTable]) -> AnyTable:
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        if error.error_count() > _MAX_ERRORS:
            raise InputError("the scenario's long lists are full of wrong values") from None
        raise InputError(_explain(error.errors(), data)) from None


def _explain(errors: list[ErrorDetails], data: dict[str, Any]) -> str:
    """Describe the first bad value. A union gives one error for each of its alternatives."""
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
    if error["type"] == "string_pattern_mismatch" and error["ctx"]["pattern"] == r"^[^\n]*$":
        return "one line, without its end"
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
