"""Energy by state and battery life, against closed forms."""

from pathlib import Path

import pytest

from node_agent.nodes import BROADCAST, Mac, Windows, data_frame
from spatial_csma import InputError, load_result, load_scenario, run
from tests.support.nodes import (
    fault,
    finished,
    line,
    network,
    nodes_scenario,
    scripted,
    sends,
    star,
)

QUIET = {"traffic__model": "none", "duration_s": 10}
FRAME = data_frame(1, BROADCAST, 0, bytes(33))
FRAME_S = (6 + len(FRAME)) * 32e-6


class Beacon(Mac):
    """Each second, it listens ten times for 2 ms and sends one frame in between."""

    def setup(self):
        self.zero = self.node.now
        self.node.listen_in(Windows(self.zero, 2000, (11,), 100_000))

    async def run(self):
        at = self.zero + 10_000 + 10_000 * self.node.address
        while True:
            await self.node.send(FRAME, at=at)
            at += 1_000_000


def beacon_mw(sending_mw=57.42, listening_mw=62, sleep_mw=1.4, wake_uj=12):
    listening_s = 10 * 0.002 + 192e-6
    return {
        "sending": FRAME_S * sending_mw,
        "listening": listening_s * listening_mw,
        "waking": 11 * wake_uj / 1000,
        "sleeping": (1 - FRAME_S - listening_s) * sleep_mw,
    }


def of_nodes(summary, key):
    return [node[key] for node in summary["per_node"]]


@pytest.mark.parametrize(
    ("keys", "figures"),
    [
        ({}, ()),
        ({"radio__tx_power_dbm": -12.5}, ((36.3 + 32.67) / 2,)),
        ({"radio__chip": "nrf54l15", "radio__tx_power_dbm": 8}, (29.4, 10.2, 0.0087, 0.95)),
        (
            {"radio__sending_mw": 30, "radio__tx_power_dbm": -10, "radio__wake_uj": 0},
            (30, 62, 1.4, 0),
        ),
        ({"radio__sending_mw": [[10, 50], [-10, 10.0]], "radio__sleep_mw": 0.1}, (30, 62, 0.1)),
    ],
)
def test_a_duty_cycled_node_lasts_as_long_as_the_closed_form_says(keys, figures):
    summary = finished(star(2), Beacon, **QUIET, warm_up_s=2, **keys).summary()
    node, expected = summary["per_node"][1], beacon_mw(*figures)
    assert node["energy_by_state"] == pytest.approx({key: 8 * mw for key, mw in expected.items()})
    assert (node["wakes"], node["power_mw"]) == (88, pytest.approx(sum(expected.values())))
    assert node["energy_mj"] == pytest.approx(summary["energy_mj"])
    assert node["battery_days"] == pytest.approx(6000 / sum(expected.values()) / 24)
    assert summary["first_empty"]["days"] == pytest.approx(node["battery_days"])


def test_each_frame_is_charged_at_its_own_power_and_only_until_a_crash():
    async def changes_power(node):
        for dbm in (0, -25, -25, -10):
            await node.send(FRAME, power_dbm=dbm)

    scripts = {1: changes_power, 2: sends(FRAME, 49_500, power_dbm=20)}
    summary = scripted(star(2), scripts, fault=[fault("crash", [2], at_s=0.05)]).summary()
    sending = [each["sending"] for each in of_nodes(summary, "energy_by_state")]
    assert sending == pytest.approx([0, FRAME_S * (57.42 + 2 * 29.04 + 36.3), 500e-6 * 57.42])


def test_a_run_in_steps_of_any_length_has_the_same_energy():
    whole, cut = (network(line(3), **TSCH, duration_s=70, nodes__drift_ppm=40) for _ in range(2))
    for _ in range(90):
        cut.run(0.7371)
        cut.summary()
    whole.run()
    cut.run()
    assert cut.summary()["per_node"] == whole.summary()["per_node"]


def test_the_preset_for_wifi_draws_as_a_wifi_card():
    summary = finished(star(1), **QUIET, radio__preset="802.11a").summary()
    assert summary["power_mw"] == pytest.approx(940)


def test_a_node_draws_nothing_while_it_is_down_and_its_days_go_by_the_time_that_it_was_up():
    faults = [fault("crash", [1], at_s=2, until_s=7), fault("leave", [2], at_s=0)]
    net = network(star(3), Beacon, **QUIET, fault=[*faults, fault("freeze", [3], at_s=4.5)])
    net.run()
    summary, usual_mw = net.summary(), sum(beacon_mw().values())
    assert of_nodes(summary, "energy_mj")[:3] == pytest.approx([10 * usual_mw, 5 * usual_mw, 0])
    assert of_nodes(summary, "battery_days")[1:3] == [pytest.approx(250 / usual_mw), None]
    assert 0.9 * usual_mw < summary["per_node"][3]["power_mw"] < usual_mw


def test_a_node_that_is_added_late_is_judged_from_then_on_and_may_bring_its_battery():
    net = network({}, Beacon, **QUIET, channel={}, nodes={"count": 2})
    net.run(6)
    net.add("late", 5, 5, battery_mwh=240)
    net.run()
    first = net.summary()["first_empty"]
    assert (first["node"], first["days"]) == (
        "late",
        pytest.approx(10 / sum(beacon_mw().values()), 1e-3),
    )


@pytest.mark.parametrize(
    ("keys", "cells", "batteries", "first"),
    [
        ({}, None, [None, 6000, 6000], "1"),
        ({"nodes__sink": 1, "nodes__battery_mwh": 50}, None, [50, None, 50], "0"),
        ({"nodes__battery_mwh": 0}, None, [None] * 3, None),
        (
            {"node": [{"ids": [0], "battery_mwh": 5}, {"ids": [1], "battery_mwh": 0}]},
            None,
            [5, None, 6000],
            "0",
        ),
        ({}, ("700", "", "600"), [700, None, 600], "2"),
        ({}, ("", "", ""), [None] * 3, None),
    ],
)
def test_who_is_on_mains_also_when_the_stored_scenario_runs_again(keys, cells, batteries, first):
    if cells:
        Path("nodes.csv").write_text("id,battery_mwh\n0,{}\n1,{}\n2,{}\n".format(*cells))
        keys = keys | {"nodes__file": "nodes.csv"}
    result = run(nodes_scenario(star(2), **QUIET, **keys), runtime="inproc", out="run")
    for summary in (result.summary, run("run/scenario.toml", runtime="inproc").summary):
        assert of_nodes(summary, "battery_mwh") == batteries
        assert (summary["first_empty"] or {}).get("node") == first


def test_a_stored_scenario_follows_another_chip_and_keeps_a_table_of_draws():
    scenario = nodes_scenario(star(1), **QUIET, radio__sending_mw=[[0, 1], [5, 2]])
    run(scenario, runtime="inproc", out="run")
    again = load_scenario("run/scenario.toml", {"radio.chip": "nrf54l15"})
    assert again.settings.radio.sending_mw == [[0, 1], [5, 2]]
    assert run(again, runtime="inproc").summary["power_mw"] == pytest.approx(10.2, 1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"radio__chip": "nrf54"}, "radio.chip"),
        ({"radio__sending_mw": []}, "radio.sending_mw"),
        ({"radio__sending_mw": [[0, -1]]}, "radio.sending_mw"),
        ({"radio__sending_mw": [[0]]}, "radio.sending_mw"),
        ({"nodes__battery_mwh": -1}, "nodes.battery_mwh"),
        ({"nodes__file": "nodes.csv"}, "line 3.*battery_mwh"),
    ],
)
def test_bad_figures_are_refused(keys, message):
    Path("nodes.csv").write_text("id,battery_mwh\n0,5\n1,AA\n")
    with pytest.raises(InputError, match=message):
        load_scenario(nodes_scenario(star(1), **keys))


def test_a_faults_phases_have_the_draw_even_with_no_packet():
    stuck = [fault("stuck", [1], at_s=8.25, until_s=9.25)]
    summary = finished(star(1), Beacon, **QUIET | {"duration_s": 20}, fault=stuck).summary()
    (phases,), usual_mw = summary["faults"], sum(beacon_mw().values())
    assert phases["during"]["power_mw"] == pytest.approx((57.42 + usual_mw) / 2)
    assert phases["before"]["power_mw"] == pytest.approx(usual_mw, 0.03)
    assert phases["after"]["power_mw"] == pytest.approx(usual_mw, 0.03)
    assert (phases["during"]["delivery_ratio"], phases["during"]["delivered_per_s"]) == (None, 0)


TSCH = {"mac__policy": "tsch", "routing__policy": "static", "traffic__interval_s": 4}


def test_a_relay_runs_empty_first_and_its_reboot_costs_energy_against_the_baseline():
    crash = [fault("crash", [1], at_s=100, until_s=140)]
    scenario = nodes_scenario(line(3), **TSCH, duration_s=200, fault=crash)
    summary = run(scenario, runtime="inproc", out="run", baseline=True).summary
    (phases,), healthy = summary["faults"], load_result("run/baseline").summary
    assert summary["baseline"]["first_empty"] == healthy["first_empty"]
    assert healthy["first_empty"]["node"] == "1"
    assert phases["baseline"]["after"]["power_mw"] == pytest.approx(healthy["power_mw"], 0.05)
    assert phases["after"]["power_mw"] > 1.5 * healthy["power_mw"]
