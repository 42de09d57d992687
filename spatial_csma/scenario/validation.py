"""Validates a scenario's values, and explains the first that is wrong."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from air_interface.errors import InputError
from spatial_csma.scenario.schema import AnyTable

_MAX_ERRORS = 500_000  # pydantic lists all errors or none, at a kilobyte each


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
