import re
import subprocess

import pytest
from hypothesis import given, settings

from spatial_csma import RunError, load_scenario, run
from spatial_csma.experiments.chaos import random_schedule, with_schedule
from spatial_csma.running import summarise
from tests.support.brokers import tool
from tests.support.commands import ROOT
from tests.support.simulation import scenario_of
from tests.support.strategies import scenario_keys

ALL_BUT_NO_KNOWLEDGE = "feature 'no-knowledge'\n14 passed, 0 failed, 1 not checked\n"


def test_the_cores_own_tests_pass_under_the_sanitizers(make):
    assert re.search(r"^[1-9]\d* passed, 0 failed$", make("test"), re.M)


def test_the_core_fits_a_cortex_m4_and_uses_no_heap(make):
    flash, ram = map(int, re.findall(r"\d+", make("cortex-m4")))
    assert 1000 < flash < 16_000
    assert 32 * 16 < ram < 2000
    listing = [tool("arm-none-eabi-nm"), ROOT / "firmware/build/cortex-m4.elf"]
    symbols = subprocess.check_output(listing, text=True)
    assert all(name in symbols for name in ("csma_on_slot", "csma_on_wake", "csma_answer"))
    assert not re.search("malloc|sbrk", symbols)


def test_it_conforms(cli, c_agent):
    assert cli.run("conform", "--", c_agent).stdout.endswith(ALL_BUT_NO_KNOWLEDGE)


def test_it_conforms_on_a_measured_site_with_shared_radios(cli, c_agent):
    scenario = ROOT / "examples/site/warehouse.toml"
    finished = cli.run("conform", "--scenario", scenario, "--slots=50", "--", c_agent)
    assert finished.stdout.endswith(ALL_BUT_NO_KNOWLEDGE), finished.stderr


def test_the_mixed_example_has_the_digest_of_python_alone(cli, make):
    make("build/csma-agent")
    mixed = cli.json("run", ROOT / "examples/firmware/mixed.toml")
    assert mixed["digest"] == cli.json("run", "--runtime=inproc")["digest"]


@settings(max_examples=12)
@given(keys=scenario_keys(["spatial-csma"], ["rayleigh", "nakagami", "none"]))
def test_any_scenario_with_any_faults_gives_the_same_links(c_agent, keys):
    python = load_scenario({"slots": 150}, keys)
    python = with_schedule(python, random_schedule(python, 0))
    in_c = load_scenario(
        python, {"agent": [{"links": list(python.link_ids), "command": [c_agent]}]}
    )
    result, expected = run(in_c), summarise(python)
    assert [result.summary[key] for key in ("digest", "per_link")] == [
        expected["digest"],
        expected["per_link"],
    ]
    assert not (result.path / "agents.log").exists()  # where a sanitizer would write


def test_too_many_neighbours_are_refused(c_agent):
    agents = [{"links": list(range(34)), "command": [c_agent]}]
    with pytest.raises(RunError, match="the neighbour table holds 32 links"):
        run(scenario_of(layout__links=34, layout__density=10, agent=agents))
