from hypothesis import given, settings

from spatial_csma import load_scenario, run
from spatial_csma.experiments.chaos import random_schedule, with_schedule
from spatial_csma.running import summarise
from tests.support.commands import ROOT
from tests.support.simulation import scenario_of
from tests.support.strategies import scenario_keys

ALL_PASSED = "15 passed, 0 failed\n"


def test_it_conforms(cli, c_agent):
    assert cli.run("conform", "--", c_agent).stdout.endswith(ALL_PASSED)


def test_it_conforms_on_a_measured_site_with_shared_radios(cli, c_agent):
    scenario = ROOT / "examples/site/warehouse.toml"
    finished = cli.run("conform", "--scenario", scenario, "--slots=50", "--", c_agent)
    assert finished.stdout.endswith(ALL_PASSED), finished.stderr


def test_the_mixed_example_has_the_digest_of_python_alone(cli, make):
    make("build/csma-agent")
    mixed = cli.json("run", ROOT / "examples/firmware/mixed.toml")
    assert mixed["digest"] == cli.json("run", "--runtime=inproc")["digest"]


@settings(max_examples=12)
@given(keys=scenario_keys(["spatial-csma", "aloha", "sensing"], ["rayleigh", "nakagami", "none"]))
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


def test_a_crowd_needs_no_larger_table(c_agent):
    python = scenario_of(slots=50, layout__links=40, layout__density=10)
    in_c = load_scenario(python, {"agent": [{"links": list(range(40)), "command": [c_agent]}]})
    assert run(in_c).summary["digest"] == summarise(python)["digest"]
