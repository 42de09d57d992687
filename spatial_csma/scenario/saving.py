"""Write a scenario, with every file that it needs, so that it runs again anywhere."""

from collections.abc import Mapping
from pathlib import Path

import tomli_w

from channel_emulator.site.torus import TorusSite
from node_agent.policy_files import files_of
from node_agent.references import wire_name
from spatial_csma.scenario.layout_file import format_layout
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.schema import RANDOM_WAYPOINT, WAYPOINT_KEYS

SCENARIO_FILE = "scenario.toml"
LAYOUT_FILE = "layout.csv"


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    """By name, which may lead into a sub-folder."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def save_scenario(scenario: Scenario, folder: Path, defaults: bool = True) -> None:
    write_files({name: file.code for name, file in files_of(scenario.policy_files).items()}, folder)
    if scenario.given_layout:
        (folder / LAYOUT_FILE).write_text(format_layout(scenario.given_layout), encoding="utf-8")
    for site_file in scenario.site_files.values():
        (folder / site_file.stored_as).write_bytes(site_file.data)
    (folder / SCENARIO_FILE).write_text(scenario_text(scenario, defaults), encoding="utf-8")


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
