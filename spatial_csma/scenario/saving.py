"""Writes a scenario, with every file that it needs, so that it runs again anywhere."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from air_interface.errors import InputError
from node_agent.agent.c_builds import build_of
from node_agent.agent.policy_files import files_of, mode_of_copy
from node_agent.agent.references import FIRMWARE_FOLDER, file_of, is_c, is_firmware, wire_name
from spatial_csma.scenario.keys import tables_with
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.toml_text import check_limits
from spatial_csma.site_files import text_files

SCENARIO_FILE = "scenario.toml"


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    """A file's name may lead into a sub-folder."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        if mode_of_copy(name) & 0o100:  # runnable by those who may read it
            mode = (folder / name).stat().st_mode
            (folder / name).chmod(mode | (mode & 0o444) >> 2)


def save_scenario(scenario: Scenario, folder: Path, defaults: bool = True) -> None:
    files = _own_files(scenario, defaults)
    _refuse_unreadable(files, scenario.name)
    write_files({name: file.code for name, file in files_of(scenario.policy_files).items()}, folder)
    write_files(
        {file.stored_as: file.data for file in scenario.site_files.values()} | files, folder
    )


def _refuse_unreadable(files: Mapping[str, bytes], name: str) -> None:
    """What is stored is longer than what was given, and the report must be able to read it."""
    place = f"the scenario {name!r}, written out in full for the run's folder"
    for file, content in files.items():
        if len(content) > text_files.MAX_FILE_BYTES:
            limit = text_files.MAX_FILE_BYTES >> 20
            raise InputError(f"{place}: {file} is larger than the limit of {limit} MiB")
    check_limits(files[SCENARIO_FILE].decode(), place)


def scenario_text(scenario: Scenario) -> str:
    return _own_files(scenario, True)[SCENARIO_FILE].decode()


def _own_files(scenario: Scenario, defaults: bool) -> dict[str, bytes]:
    """With `defaults`, every key is written, so that the file outlives a change of default."""
    data, groups_key = scenario.to_dict(), scenario.settings.groups_key
    if not defaults:
        kinds = [{"kind": fault["kind"]} for fault in data["fault"]]
        groups = {groups_key: data[groups_key]} if data[groups_key] else {}
        data = scenario.settings.model_dump(exclude_defaults=True) | groups
        chosen = scenario.settings.model_dump(exclude_unset=True, exclude_none=True)
        for name in chosen.keys() & {"radio", "channel"}:  # or a preset would replace a default
            data[name] = data.get(name, {}) | chosen[name]
        data |= {key: value for key, value in chosen.items() if isinstance(value, int | float)}
        data["fault"] = [
            kind | keys for kind, keys in zip(kinds, data.get("fault", []), strict=True)
        ]
    files = dict(scenario.stored_site(data))
    for key, file in scenario.site_files.items():
        table_name, _, name = key.partition(".")
        data[table_name][name] = file.stored_as
    _point_to_copies(data, scenario.policy_files)
    return files | {SCENARIO_FILE: tomli_w.dumps(data).encode()}


def _point_to_copies(data: dict[str, Any], references: Sequence[str]) -> None:
    """Make a scenario's keys name the files that a run stores."""
    for table in tables_with("policy", data):
        table["policy"] = wire_name(table["policy"])
    names = {str(file_of(each)): wire_name(each) for each in references if is_firmware(each)}
    for table in tables_with("firmware", data):
        name = names.get(str(Path(table["firmware"])), Path(table["firmware"]).name)
        table["firmware"] = f"{FIRMWARE_FOLDER}/{name}"
    if first := next(filter(is_c, references), None):
        sources, folders, defines = build_of(first)
        defines |= data.get("firmware", {}).get("defines", {})  # which keep their types
        stored = {"sources": list(sources), "include": list(folders), "defines": defines}
        for key, value in stored.items():
            if value or key in data.get("firmware", {}):
                data.setdefault("firmware", {})[key] = value
