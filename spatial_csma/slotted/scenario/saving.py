"""Write a scenario, with every file that it needs, so that it runs again anywhere."""

from collections.abc import Mapping
from pathlib import Path

import tomli_w

from air_interface.errors import InputError
from channel_emulator.site.torus import TorusSite
from node_agent.agent.policy_files import files_of
from node_agent.agent.references import wire_name
from spatial_csma.scenario import toml_text
from spatial_csma.site_files import text_files
from spatial_csma.site_files.layouts.reading import format_layout
from spatial_csma.slotted.scenario.model import Scenario
from spatial_csma.slotted.scenario.schema import RANDOM_WAYPOINT, WAYPOINT_KEYS

SCENARIO_FILE = "scenario.toml"
LAYOUT_FILE = "layout.csv"


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    """By name, which may lead into a sub-folder."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def save_scenario(scenario: Scenario, folder: Path, defaults: bool = True) -> None:
    texts = {SCENARIO_FILE: scenario_text(scenario, defaults)}
    if scenario.given_layout:
        texts[LAYOUT_FILE] = format_layout(scenario.given_layout)
    _refuse_unreadable(texts, scenario.name)
    write_files({name: file.code for name, file in files_of(scenario.policy_files).items()}, folder)
    for site_file in scenario.site_files.values():
        (folder / site_file.stored_as).write_bytes(site_file.data)
    write_files({name: text.encode() for name, text in texts.items()}, folder)


def _refuse_unreadable(texts: Mapping[str, str], name: str) -> None:
    """What is stored is longer than what was given, and the report must be able to read it."""
    place = f"the scenario {name!r}, written out in full for the run's folder"
    for file, text in texts.items():
        if len(text.encode()) > text_files.MAX_FILE_BYTES:
            limit = text_files.MAX_FILE_BYTES >> 20
            raise InputError(f"{place}: {file} is larger than the limit of {limit} MiB")
    try:
        toml_text.refuse_past_limits(texts[SCENARIO_FILE])
    except toml_text.LimitError as error:
        raise InputError(f"{place}: {error}") from None


def scenario_text(scenario: Scenario, defaults: bool = True) -> str:
    """With `defaults`, every key is written, so that the file outlives a change of default."""
    data = scenario.to_dict()
    if not defaults:
        kinds = [{"kind": fault["kind"]} for fault in data["fault"]]
        agents = {"agent": data["agent"]} if data["agent"] else {}
        data = scenario.settings.model_dump(exclude_defaults=True) | agents
        data["fault"] = [
            kind | keys for kind, keys in zip(kinds, data.get("fault", []), strict=True)
        ]
    data["layout"] = {"file": LAYOUT_FILE} if scenario.given_layout else {}
    if scenario.settings.layout.mobility == RANDOM_WAYPOINT:
        data["layout"] |= scenario.settings.layout.model_dump(include=WAYPOINT_KEYS)
    if isinstance(scenario.world.site, TorusSite):
        data["layout"]["wrap"] = scenario.world.site.side
    for key, file in scenario.site_files.items():
        table_name, _, name = key.partition(".")
        data[table_name][name] = file.stored_as
    for table in (data.get("mac", {}), *data.get("agent", ())):
        if "policy" in table:
            table["policy"] = wire_name(table["policy"])
    return tomli_w.dumps(data)
