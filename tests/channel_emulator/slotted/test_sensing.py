"""`sensing` in whole runs. suites/reference holds it to its longer figures."""

import pytest

from air_interface.errors import RunError
from spatial_csma.running import summarise
from tests.support.simulation import TRIANGLE, scenario_of
from tests.support.sites import measured

NO_ORACLE = {"mac__policy": "sensing", "channel__control": "faded", "channel__knowledge": "none"}


def test_it_holds_short_queues_where_shadowing_misleads_greedy():
    keys = {"channel__shadowing_db": 8, "channel__snr_db": 40, "channel__interference": "all"}
    keys |= {"seed": 2, "traffic__rate": 0.5 * 0.2485, "slots": 500}
    assert summarise(scenario_of(**keys | NO_ORACLE))["mean_queue"] < 0.5
    assert summarise(scenario_of(mac__policy="greedy", **keys))["mean_queue"] > 2


def test_a_backlogged_crowd_picks_one_link_though_nobody_hears_a_tie():
    crowd = {"layout__links": 18, "layout__density": 50, "traffic__rate": 1, "slots": 60}
    assert summarise(scenario_of(**crowd | NO_ORACLE))["delivered"] >= 0.85 * 59


def test_the_links_of_a_chain_learn_that_they_share_a_node():
    chain = measured("tx,rx\nc,b\nb,a\n", traffic__rate=1, slots=150, **NO_ORACLE)
    summary = summarise(chain)
    assert summary["sent"] < 1.1 * 150
    assert min(link["delivered"] for link in summary["per_link"]) > 60


def test_its_mini_slots_are_a_parameter():
    def control(mini_slots):
        keys = {"mac__params__mini_slots": mini_slots, "slots": 20}
        return summarise(scenario_of(TRIANGLE, **keys | NO_ORACLE))["control"]

    assert control(12)["mini_slots"] == 12 and control(12)["broadcasts"]["CLAIM"]
    for wrong in (0, 2.5, "many"):
        with pytest.raises(RunError, match="mini_slots"):
            control(wrong)


def test_processes_give_the_same_digest_with_faults_and_it_replays(cli):
    faults = '[{kind="jammer",position=[1,1],at=10,until=20},{kind="crash",links=[1],at=5,until=9}]'
    keys = [f"--set={key.replace('__', '.')}={value}" for key, value in NO_ORACLE.items()]
    keys += [
        "--slots=40",
        "--set=layout.links=3",
        "--set=layout.density=1",
        f"--set=fault={faults}",
    ]
    over_mqtt = cli.json("run", *keys, "--set=radio.preset=802.15.4", "--out=first")
    again = cli.json("replay", "first")
    assert over_mqtt["runtime"] == "processes" and over_mqtt["delivered"]
    for key in ("digest", "exchanges", "per_link", "control", "energy"):
        assert over_mqtt[key] == again[key]
