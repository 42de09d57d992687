"""A MAC's description, against its policy, its kernel twin and its C file."""

import re
from pathlib import Path

import pytest

from node_agent.boards.compiling import FIRMWARE
from node_agent.slotted.policies import DESCRIPTIONS
from spatial_csma import RunError, load_scenario
from spatial_csma.running import summarise
from spatial_csma.slotted import kernel
from spatial_csma.slotted.scenario.schema import MacSettings

OTHER_KEYS = {"updates": "single", "weight": "log1p", "window": 3, "access": 0.7}
OTHER_KEYS |= {"activation_cost": 2}
OTHER_PARAMS = {"mini_slots": 5}
BUSY = {"slots": 60, "traffic.rate": 0.6}
IN_C = [name for name, mac in DESCRIPTIONS.items() if mac.c_file]


def settings_that_matter(name, runtime):
    def digest(mac):
        return summarise(load_scenario({"mac": {"policy": name} | mac}, BUSY), runtime)["digest"]

    changes = {key: {key: value} for key, value in OTHER_KEYS.items()}
    changes |= {key: {"params": {key: value}} for key, value in OTHER_PARAMS.items()}
    usual = digest({})
    return {key for key, change in changes.items() if digest(change) != usual}


def test_every_key_of_mac_is_tried_and_has_a_reader():
    read = {key for mac in DESCRIPTIONS.values() for key in mac.keys}
    assert read == set(OTHER_KEYS) == set(MacSettings.model_fields) - {"policy", "params"}


def test_every_twin_and_c_file_is_described():
    modules = Path(kernel.__file__).with_name("macs").glob("*.py")
    twins = {module.stem for module in modules if "\ndef turn(" in module.read_text()}
    assert twins == set(kernel.TWINS.values())
    in_c = {file.name for file in (FIRMWARE / "macs").glob("*.c")}
    assert in_c == {DESCRIPTIONS[name].c_file for name in IN_C}


@pytest.mark.parametrize(
    ("name", "runtime"),
    [(name, "inproc") for name in DESCRIPTIONS] + [(name, "kernel") for name in kernel.TWINS],
)
def test_the_described_settings_change_a_run_and_no_others_do(name, runtime):
    mac = DESCRIPTIONS[name]
    assert settings_that_matter(name, runtime) == {*mac.keys, *mac.params}


@pytest.mark.parametrize("name", IN_C)
def test_the_c_file_reads_the_described_settings(name):
    mac = DESCRIPTIONS[name]
    assert mac.c_file == f"{name.replace('-', '_')}.c"  # the Makefile names a MAC after its file
    code = (FIRMWARE / "macs" / mac.c_file).read_text()
    assert set(re.findall(r'radio_\w*setting\w*\(radio, "(\w+)"', code)) == {*mac.keys, *mac.params}


@pytest.mark.parametrize("name", DESCRIPTIONS)
def test_a_policy_reaches_for_knowledge_only_if_it_is_said_to_need_some(name):
    """A copy under another name gets past the refusal, and meets the radio's own."""
    mac = DESCRIPTIONS[name]
    base = f"from {mac.policy.__module__} import {mac.policy.__name__} as Base"
    Path("copied.py").write_text(f"{base}\nclass Copy(Base): pass\n")
    keys = {"mac.policy": "copied.py:Copy", "mac.access": 0.5, "channel.knowledge": "none"}
    scenario = load_scenario({}, BUSY | keys)
    if mac.needs:
        with pytest.raises(RunError, match="withholds"):
            summarise(scenario)
    else:
        assert summarise(scenario)["slots"] == BUSY["slots"]
