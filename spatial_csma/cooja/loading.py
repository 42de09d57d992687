"""Turns `test.file` into plain scenario keys, and gives a scenario its script as the judge."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from node_agent.agent.references import file_of, read_policy_file, with_options
from spatial_csma.cooja.building import build
from spatial_csma.cooja.judge import judge, mote_ids
from spatial_csma.cooja.script import Script, parse_script
from spatial_csma.cooja.simulation import Simulation
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.nodes.scenario.schema import NodeSettings
from spatial_csma.site_files.node_file import read_node_file
from spatial_csma.site_files.stored import SiteFile, read_site_file

_OTHER_SITES = {"measurements", "medium", "path_loss_exponent", "shadowing_db"}


def built_keys(settings: NodeSettings, warnings: list[str]) -> dict[str, Any]:
    """The user's keys over those of the test. Only this runs a .csc file's commands."""
    keys, test = settings.model_dump(exclude_unset=True), settings.test
    simulation = Simulation(Path(test.file), test.contiki, warnings) if test.file else None
    if script := test.script or (simulation and simulation.script_file()):
        keys.setdefault("duration_s", max(_read(str(script), [])[0].timeout_us, 1) / 1e6)
    if simulation is None:
        return keys
    types, names = simulation.mote_types(), _node_names(settings)
    if "duration_s" not in keys:
        raise InputError(f"{test.file} has no test script; to run it all the same, give --duration")
    keys.setdefault("seed", simulation.seed(default=settings.seed))
    site = {"file": test.file, "boot_spread_s": simulation.boot_spread_s()}
    keys["nodes"] = site | keys.get("nodes", {})
    keys["layout"] = {"coincident": "spread"} | keys.get("layout", {})
    if names and settings.channel.model_fields_set.isdisjoint(_OTHER_SITES):
        keys["channel"] = {"medium": test.file} | keys.get("channel", {})
    simulation.warn_of_what_is_left_out()
    built = list(zip(types, map(str, build(types)), strict=True))
    listed = [{"firmware": path, "description": each.description} for each, path in built]
    firmware = {names.get(mote, mote): path for each, path in built for mote in each.ids}
    keys["test"] = {"script": script and str(script), "motetype": listed}
    return keys | {"node": list(_groups(settings, firmware))}


def _node_names(settings: NodeSettings) -> dict[str, str]:
    """The node that stands for each mote, if the user has chosen the nodes."""
    file = settings.nodes.file
    names = read_node_file(file, [], "spread", None).layout.ids if file else ()
    return {str(number): name for name, number in mote_ids(names).items()}


def _groups(settings: NodeSettings, firmware: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    """The user's [[node]] tables, split by mote type, and a table for each type's other motes."""
    own = [each.model_dump(exclude_unset=True) for each in settings.node]
    named = {str(name) for table in own for name in table["ids"]}
    others = {"ids": [name for name in firmware if name not in named]}
    for table, group in zip([*own, others], [*settings.node, None], strict=True):
        by_type = defaultdict(list)
        for name in map(str, table["ids"]):
            by_type[None if group and group.has_own_mac else firmware.get(name)].append(name)
        yield from ({"firmware": path} | table | {"ids": ids} for path, ids in by_type.items())


def with_judge(scenario: NodeScenario) -> NodeScenario:
    """The scenario with its script, and with the firmware that only the script may start."""
    test, warnings = scenario.settings.test, list(scenario.warnings)
    if test.file:
        raise InputError(
            "test.file is built as a scenario is first loaded, so it cannot be varied, "
            "or be set on a loaded or stored scenario"
        )
    in_use = set(map(file_of, scenario.policy_files))
    files = dict.fromkeys(each.firmware for each in test.motetype)
    unused = [with_options(x, [("firmware", Path(x).name)]) for x in files if Path(x) not in in_use]
    for reference in unused:
        read_policy_file(reference)
    scenario = replace(scenario, policy_files=(*scenario.policy_files, *unused))
    if not test.script:
        return scenario
    script, file = _read(test.script, warnings)
    return replace(
        scenario,
        judge=partial(judge, script._replace(name=Path(test.script).name)),
        site_files={**scenario.site_files, "test.script": file},
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _read(path: str, warnings: list[str]) -> tuple[Script, SiteFile]:
    return read_site_file(path, "script", parse_script, warnings)
