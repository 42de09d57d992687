"""How a sweep and its points are recognised, in a way that outlives new scenario keys.

Format 1 compares and hashes the text of a scenario with all its defaults. To give that same text,
an air's first keys keep their order, and a later key appears only where it is not at its default.
"""

import hashlib
import tomllib
from collections.abc import Iterator
from typing import Any

import tomli_w
from pydantic import BaseModel

from spatial_csma.experiments.air import FirstKeys
from spatial_csma.experiments.points import Bundle
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.saving import SCENARIO_FILE


def description(scenario: Scenario) -> dict[str, Any]:
    return dict(
        _lasting(scenario.air.experiments.first_keys, scenario.to_dict(), scenario.settings)
    )


def fingerprint(scenario: Scenario, bundle: Bundle) -> str:
    """`bundle` is the scenario, packed."""
    saved = tomllib.loads(bundle[SCENARIO_FILE].decode())
    text = tomli_w.dumps(_lasting(scenario.air.experiments.first_keys, saved, scenario.settings))
    digest = hashlib.sha256()
    for piece in repr_in_pieces(bundle | {SCENARIO_FILE: text.encode()}):
        digest.update(piece.encode())
    return digest.hexdigest()[:24]


def repr_in_pieces(bundle: Bundle, size: int = 2**20) -> Iterator[str]:
    """In one piece, that of a large site would take gigabytes."""
    yield "{"
    for number, (name, data) in enumerate(bundle.items()):
        quote, other = ('"', b"'") if b"'" in data and b'"' not in data else ("'", b'"')
        yield f"{', ' if number else ''}{name!r}: b{quote}"
        for start in range(0, len(data), size):
            yield repr(other + data[start : start + size])[3:-1]  # `other` decides the quoting
        yield quote
    yield "}"


def _lasting(
    first: FirstKeys, data: Any, table: Any, place: str = "", in_list: bool = False
) -> Any:
    """`data` is a dump of `table`, which knows the defaults."""
    if isinstance(data, list) and isinstance(table, list):
        return [
            _lasting(first, one, own, place, True) for one, own in zip(data, table, strict=True)
        ]
    if not (isinstance(data, dict) and isinstance(table, BaseModel)):
        return data
    original = first.tables.get(place, "kind").split()
    if place == "fault":
        original += first.faults.get(data["kind"], "").split()
    kept = {}
    for key in [key for key in original if key in data] + sorted(data.keys() - original):
        inner = f"{place}.{key}" if place else key
        value = _lasting(first, data[key], getattr(table, key, None), inner)
        # In an entry such as [[agent]], naming the default can override a wider setting.
        chosen = in_list and key in table.model_fields_set
        if key in original or chosen or not _at_default(table, key):
            kept[key] = value
    return kept


def _at_default(table: BaseModel, key: str) -> bool:
    field = type(table).model_fields.get(key)
    if field is None or field.is_required():
        return False
    value, default = getattr(table, key), field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel) and isinstance(default, BaseModel):
        return value.model_dump() == default.model_dump()
    return bool(value == default)
