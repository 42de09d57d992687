import json
import sys
from pathlib import Path

import pytest

from spatial_csma import InputError, RunError, load_result, load_scenario, run
from spatial_csma.running import summarise
from spatial_csma.scenario.saving import save_scenario
from tests.support.brokers import embedded_broker
from tests.support.simulation import TRIANGLE, fault, policy, scenario_of


def test_links_get_their_own_policy_and_settings():
    agents = [
        {"links": [1], "policy": policy("AlwaysOn")},
        {"links": ["2"], "policy": "aloha", "access": 1.0},
    ]
    result = run(scenario_of(TRIANGLE, slots=40, agent=agents, traffic__rate=1), runtime="inproc")
    assert [link["sent"] for link in result.summary["per_link"]][1:] == [40, 39]
    assert result.summary["policy"] == "spatial-csma + policies.py:AlwaysOn + aloha"
    assert run(result.scenario).summary["digest"] == result.summary["digest"]


def test_a_command_is_started_and_a_device_waited_for(cli):
    agents = [
        {"links": [0], "command": [sys.executable, "-m", "node_agent"]},
        {"links": [2], "device": True},
    ]
    crashes = [fault("crash", [0, 2], at=10, until=20)]
    scenario = scenario_of(TRIANGLE, slots=40, agent=agents, fault=crashes)
    save_scenario(scenario, Path())
    with embedded_broker() as broker:
        device = cli.start("agent", "--run=bench", env=broker.environment())
        arguments = ["scenario.toml", "--out=run", "--run=bench", f"--broker={broker}"]
        summary = cli.json("run", *arguments, env=broker.environment())
        assert cli.finish(device).returncode == 0
    assert summary["digest"] == summarise(load_scenario(scenario, {"agent": []}))["digest"]
    (warning,) = cli.json("replay", "run")["warnings"]
    assert "the stored policy stood in" in warning["message"]


def test_a_baseline_starts_the_commands_too():
    agents = [{"links": [0], "command": [sys.executable, "-m", "node_agent"]}]
    scenario = scenario_of(TRIANGLE, slots=20, agent=agents, fault=[fault("jammer")])
    assert (
        load_result(run(scenario, baseline=True).path / "baseline").summary["runtime"]
        == "processes"
    )


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["./absent"], "cannot start ./absent: No such file"),
        (["sh", "-c", "echo sorry; exit 3"], r"link '1' died at start-up: .* code 3 \(sorry\)"),
    ],
)
def test_a_command_that_fails_is_explained(command, cause):
    with pytest.raises(RunError, match=cause):
        run(scenario_of(TRIANGLE, agent=[{"links": [1], "command": command}]))


@pytest.mark.parametrize(
    ("agents", "message"),
    [
        ([{"links": [1]}, {"links": [1]}], "in an earlier"),
        ([{"links": [7]}], r"agent\[1\].links: the layout has no link '7'"),
        ([{"links": [1], "policy": "alhoa"}], "did you mean 'aloha'"),
        ([{"links": [1], "command": "a b"}], "must be a list"),
        ([{"links": [1], "command": ["a"], "device": True}], "keep one"),
        ([{"links": [1], "device": True}], "pass --broker"),
    ],
)
def test_bad_agent_tables(agents, message):
    with pytest.raises(InputError, match=message):
        run(scenario_of(TRIANGLE, agent=agents))


def test_the_log_of_a_link_is_the_same_over_mqtt_and_in_a_replay(cli):
    cli.json("run", "--set=layout.links=3", "--slots=20", "--log-link=1", "--out=real")
    cli.json("replay", "real", "--log-link=1", "--out=again")
    lines = Path("real/messages.log").read_text().splitlines()
    assert lines == Path("again/messages.log").read_text().splitlines()
    messages = [json.loads(line[line.index("{") :]) for line in lines]
    assert [message["type"] for message in messages[:4]] == ["welcome", "ready", "slot", "plan"]
    assert all("  link 1  " in line for line in lines)


def test_the_log_of_a_slot_has_all_its_exchanges(cli):
    cli.json("run", "--runtime=inproc", "--slots=20", "--log-slot=9", "--out=run")
    until, before = (summarise(scenario_of(slots=slots))["exchanges"] for slots in (10, 9))
    assert len(Path("run/messages.log").read_text().splitlines()) == 2 * (until - before)
