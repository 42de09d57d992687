"""The agents of 9d75f28, unchanged, on kinds of site and of air that their release did not have."""

import shutil
import sys
from pathlib import Path

import pytest
import tomli_w

from spatial_csma import load_scenario, run
from spatial_csma.running import summarise
from tests.support.commands import ROOT, error_line
from tests.support.released import FIRST
from tests.support.simulation import scenario_of
from tests.support.sites import k7, site, written

FROM_TREE = Path(__file__).with_name("from_tree.py")
STAR = "tx,rx,tx_x,tx_y,rx_x,rx_y\na,hub,1,0,0,0\nb,hub,0,1,0,0\nhub,c,0,0,-1,0\nd,e,3,2,3,3\n"
BUSY = {"slots": 300, "traffic__rate": 0.3}
REFUSAL = "this site changes during the run, and the agent lacks the feature 'changing-site'"


@pytest.fixture
def release(tree_of):
    return tree_of(FIRST)


@pytest.fixture(params=["python", "c"])
def released_agent(request, release, c_agent_of):
    if request.param == "c":
        return [c_agent_of(release)]
    return [sys.executable, str(FROM_TREE), str(release), "node_agent"]


def survey():
    return site(channel__measurements=shutil.copy(ROOT / "examples/site/rssi.csv", "."), **BUSY)


def shadowed():
    return scenario_of(
        layout__links=5,
        layout__density=0.3,
        channel__knowledge="gains",
        channel__shadowing_db=8,
        **BUSY,
    )


def star():
    scenario = site(layout__file=written("star.csv", STAR), channel__sir_threshold_db=0, **BUSY)
    assert scenario.world.site.shared
    return scenario


@pytest.mark.parametrize("build", [survey, shadowed, star])
def test_a_static_site_gives_todays_digest(released_agent, build):
    today = build()
    agents = [{"links": list(today.link_ids), "command": released_agent}]
    summary = run(load_scenario(today, {"agent": agents})).summary
    assert (summary["digest"], summary["violations"]) == (summarise(today)["digest"], [])


def walkers():
    return {"layout": {"links": 3, "mobility": "random-waypoint"}}


def following_time():
    levels = k7([(0, "a", "b", 11, -60), (1, "a", "b", 11, -70)])
    return {"channel": {"measurements": levels, "follow_time": True}}


@pytest.mark.parametrize("tables", [walkers, following_time])
def test_a_changing_site_refuses_them_by_name_without_a_time_out(cli, released_agent, tables):
    scenario = tables()
    link = load_scenario(scenario).link_ids[0]
    scenario["agent"] = [{"links": [link], "command": released_agent}]
    scenario["timing"] = {"join_timeout_s": 3600}  # far beyond what `cli` waits for
    finished = cli.run("run", written("changing.toml", tomli_w.dumps(scenario)))
    line = error_line(finished, 1)
    assert REFUSAL in line
    assert f"link '{link}'" in line


@pytest.mark.parametrize(
    ("key", "value", "feature"),
    [("control", "faded", "faded-control"), ("knowledge", "none", "no-knowledge")],
)
def test_the_real_air_refuses_them_by_name(cli, released_agent, key, value, feature):
    scenario = {
        "layout": {"links": 3},
        "channel": {key: value},
        "mac": {"policy": "aloha", "access": 0.2},
        "agent": [{"links": ["1"], "command": released_agent}],
        "timing": {"join_timeout_s": 3600},
    }
    line = error_line(cli.run("run", written("air.toml", tomli_w.dumps(scenario))), 1)
    assert f"channel.{key} is '{value}', and the agent lacks the feature '{feature}'" in line
    assert "link '1'" in line


def test_an_activation_cost_refuses_them_by_name(cli, released_agent):
    agent = {"links": ["1"], "command": released_agent, "activation_cost": "auto"}
    scenario = {"layout": {"links": 3}, "agent": [agent], "timing": {"join_timeout_s": 3600}}
    line = error_line(cli.run("run", written("cost.toml", tomli_w.dumps(scenario))), 1)
    assert "the agent lacks the feature 'activation-cost'" in line


def test_they_run_beside_links_that_send_bytes_and_measure_power(released_agent):
    sensing = {"links": ["0", "1", "2"], "policy": "sensing"}
    today = scenario_of(layout__links=5, layout__density=0.5, agent=[sensing], **BUSY)
    agents = [sensing, {"links": ["3", "4"], "command": released_agent}]
    summary = run(load_scenario(today, {"agent": agents})).summary
    assert summary["digest"] == summarise(today)["digest"]
