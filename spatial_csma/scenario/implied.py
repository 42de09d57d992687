"""Values that follow from other keys. They count as left out, so that they can follow anew."""

from collections.abc import Mapping
from typing import Any, TypeVar

from channel_emulator.settings import Table

AnyTable = TypeVar("AnyTable", bound=Table)


def with_defaults(table: AnyTable, defaults: Mapping[str, Any]) -> AnyTable:
    """These values for the keys that the user left out."""
    chosen = table.model_fields_set
    values = dict(table) | {key: value for key, value in defaults.items() if key not in chosen}
    return table.model_construct(chosen.copy(), **values)


def with_tables(settings: AnyTable, **tables: Table) -> AnyTable:
    return settings.model_construct(settings.model_fields_set.copy(), **dict(settings) | tables)
