"""Write a scenario, with every file that it needs, so that it runs again anywhere."""

from collections.abc import Mapping
from pathlib import Path

import tomli_w

from air_interface.errors import InputError
from node_agent.agent.policy_files import files_of, mode_of_copy
from spatial_csma.scenario import toml_text
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.policies import point_to_copies
from spatial_csma.site_files import text_files

SCENARIO_FILE = "scenario.toml"


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    """By name, which may lead into a sub-folder."""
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
    try:
        toml_text.refuse_past_limits(files[SCENARIO_FILE].decode())
    except toml_text.LimitError as error:
        raise InputError(f"{place}: {error}") from None


def scenario_text(scenario: Scenario) -> str:
    return _own_files(scenario, True)[SCENARIO_FILE].decode()


def _own_files(scenario: Scenario, defaults: bool) -> dict[str, bytes]:
    """With `defaults`, every key is written, so that the file outlives a change of default."""
    data, exceptions_key = scenario.to_dict(), scenario.settings.exceptions_key
    if not defaults:
        kinds = [{"kind": fault["kind"]} for fault in data["fault"]]
        exceptions = {exceptions_key: data[exceptions_key]} if data[exceptions_key] else {}
        data = scenario.settings.model_dump(exclude_defaults=True) | exceptions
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
    point_to_copies(data, scenario.policy_files)
    return files | {SCENARIO_FILE: tomli_w.dumps(data).encode()}
