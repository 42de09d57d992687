"""Write a scenario, with every file that it needs, so that it runs again anywhere."""

import shutil
from pathlib import Path

import tomli_w

from node_agent.catalogue import wire_name
from spatial_csma.scenario.layout_file import format_layout
from spatial_csma.scenario.model import Scenario

SCENARIO_FILE = "scenario.toml"
LAYOUT_FILE = "layout.csv"


def save_scenario(scenario: Scenario, folder: Path) -> None:
    data = scenario.to_dict()
    data["layout"] = {"file": LAYOUT_FILE}
    data["mac"]["policy"] = wire_name(data["mac"]["policy"])
    for reference in scenario.policy_files:
        shutil.copy(reference.rpartition(":")[0], folder)
    (folder / LAYOUT_FILE).write_text(format_layout(scenario.world.layout), encoding="utf-8")
    (folder / SCENARIO_FILE).write_text(tomli_w.dumps(data), encoding="utf-8")
