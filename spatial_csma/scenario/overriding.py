"""Dotted keys and their values, as `--set` gives them."""

import re
from typing import Any

from air_interface.errors import InputError
from spatial_csma.scenario import toml_text
from spatial_csma.scenario.keys import normalise, spelled_path
from spatial_csma.scenario.schema import Settings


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


def override(data: dict[str, Any], key: str, value: Any, schema: type[Settings]) -> None:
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
