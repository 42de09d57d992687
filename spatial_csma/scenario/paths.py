"""Makes a scenario's paths absolute, so that they no longer depend on where they were written."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from node_agent.agent.references import is_c, names_a_file
from spatial_csma.scenario.schema import RANDOM_WAYPOINT, Settings


def policy_tables(data: dict[str, Any]) -> Iterator[dict[str, Any]]:
    return (table for table in _tables(data) if isinstance(table.get("policy"), str))


def firmware_tables(data: dict[str, Any]) -> Iterator[dict[str, Any]]:
    return (table for table in _tables(data) if isinstance(table.get("firmware"), str))


def anchor_paths(data: dict[str, Any], folder: Path, schema: type[Settings]) -> None:
    for name, key in (dotted.split(".") for dotted in schema.file_keys):
        file = data[name].get(key) if isinstance(data.get(name), dict) else None
        if isinstance(file, str) and file and (key, file) != ("mobility", RANDOM_WAYPOINT):
            data[name][key] = _anchored(file, folder)
    for table in policy_tables(data):
        if _names_a_file(policy := table["policy"], table, folder):
            table["policy"] = _anchored(policy, folder)
        elif ":" not in policy:
            table["policy"] = policy.strip().lower()
    for table in firmware_tables(data):
        table["firmware"] = table["firmware"] and _anchored(table["firmware"], folder)
    build = data.get("firmware")
    for key in ("sources", "include"):
        if isinstance(build, dict) and isinstance(names := build.get(key), list):
            build[key] = [_anchored(x, folder) if x and isinstance(x, str) else x for x in names]
    for table in _tables(data):
        if "command" in table and isinstance(directory := table.get("directory", ""), str):
            table["directory"] = _anchored(directory, folder)


def _tables(data: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """At any depth, but for those whose keys are the user's."""
    for key, value in data.items():
        for table in value if isinstance(value, list) else [value]:
            if isinstance(table, dict) and key not in ("params", "defines"):
                yield table
                yield from _tables(table)


def _names_a_file(policy: str, table: dict[str, Any], folder: Path) -> bool:
    """A command's or a device's policy may be any name, even one that ends like a C file's."""
    if is_c(policy) and (table.get("command") or table.get("device")):
        return os.path.isfile(_anchored(policy, folder))  # noqa: PTH113 (it takes any text)
    return names_a_file(policy)


def _anchored(path: str, folder: Path) -> str:
    return str(folder / os.path.expanduser(path))  # noqa: PTH111 (it leaves "~x" alone)
