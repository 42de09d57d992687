"""Defaults that follow from other keys: the warm-up, and the level of a busy channel."""

from pathlib import Path

import pytest

from air_interface.errors import InputError
from node_agent.nodes.macs.csma_ca import CsmaCa
from spatial_csma import load_scenario
from spatial_csma.running import summarise
from spatial_csma.scenario.saving import save_scenario
from tests.support.nodes import fault, finished, line, nodes_scenario
from tests.support.summaries import figures_of

PAIR = {"nodes": {"count": 2}}


def stored(scenario):
    Path("stored").mkdir()
    save_scenario(scenario, Path("stored"))
    return load_scenario("stored/scenario.toml")


def window(scenario):
    return scenario.world.warm_up_us / 1e6, scenario.world.duration_us / 1e6


@pytest.mark.parametrize(
    ("keys", "seconds"),
    [
        ({}, (0, 60)),
        ({"mac.policy": "tsch"}, (60, 120)),
        ({"routing.policy": "collect"}, (10, 70)),
        ({"mac.policy": "tsch", "routing.policy": "collect", "duration_s": 90}, (60, 90)),
        ({"mac.policy": "tsch", "duration_s": 30}, (60, 30)),
        ({"mac.policy": "tsch", "warm_up_s": 0}, (0, 60)),
        ({"node": [{"ids": ["1"], "policy": "learning"}]}, (10, 70)),
        ({"mac.policy": "tsch", "node": [{"ids": ["0", "1"], "policy": "aloha"}]}, (0, 60)),
    ],
)
def test_the_warm_up_is_the_longest_that_is_declared_and_is_stored(keys, seconds):
    scenario = load_scenario(PAIR, keys)
    assert window(scenario) == window(stored(scenario)) == seconds


def test_it_follows_the_mac_of_each_point_of_a_sweep():
    base = load_scenario(PAIR, {"mac.policy": "tsch"})
    assert window(load_scenario(base, {"mac.policy": "aloha"})) == (0, 60)


def test_forming_is_in_no_figure_and_the_run_says_so():
    usual = figures_of(finished(line(2), mac__policy="tsch"))
    whole = finished(line(2), mac__policy="tsch", duration_s=120, warm_up_s=0).summary()
    assert usual.digest == whole["digest"]
    assert usual.generated and usual.duty_cycle < 0.7 * whole["duty_cycle"]
    assert "60 s to 120 s, after the warm-up, which the MAC" in usual.window


def test_a_run_that_ends_while_the_network_forms_has_no_figures():
    keys = {"mac__policy": "tsch", "duration_s": 2, "traffic__interval_s": 0.1}
    summary = summarise(load_scenario(nodes_scenario(line(2), **keys)))
    assert (summary["generated"], summary["duty_cycle"]) == (0, None)
    (warning,) = summary["warnings"]
    assert "ends within the 60 s that tsch takes" in warning["message"]


def test_a_fault_within_the_warm_up_is_pointed_out():
    keys = {"mac.policy": "tsch", "fault": [fault("crash", ["1"], at_s=20, until_s=30)]}
    (note,) = load_scenario(PAIR, keys).warnings
    assert note.startswith("fault[1] ends within the warm-up of 60 s")


def own_mac(text):
    Path("helper.py").write_text("class Slow:\n    forms_in_s = 25\n")
    Path("own.py").write_text(f"{text}\nraise SystemExit('loading a scenario runs no code')\n")
    return load_scenario(PAIR, {"mac.policy": "own.py:Own"})


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("class Own(Mac): pass", 0),
        ("class Own(Mac):\n  forms_in_s: float = 7.5", 7.5),
        ("class Own(Tsch): pass", 60),
        ("class Own(Tsch):\n  forms_in_s = 0", 0),
        ("class Own(slots.InSlots): pass", 10),
        ("from node_agent.nodes.macs.tsch import Tsch as Base\nclass Own(Base): pass", 60),
        ("from helper import Slow\nclass Own(Mac, Slow): pass", 25),
        ("class Other(Tsch): pass\nclass Own(Own): pass", 0),
    ],
)
def test_a_users_class_declares_or_inherits_it(text, seconds):
    assert window(own_mac(text)) == (seconds, seconds + 60)


@pytest.mark.parametrize("value", ["2 * MINUTE", "'ten'", "-1", "1e999"])
def test_a_declaration_that_is_no_plain_number_is_refused(value):
    with pytest.raises(InputError, match=r"own\.py:Own: forms_in_s .* plain number"):
        own_mac(f"class Own(Mac):\n  forms_in_s = {value}")


def test_a_class_that_a_test_has_at_hand_declares_it_in_place_of_the_scenarios():
    class Slow(CsmaCa):
        forms_in_s = 3

    summary = finished(line(2), mac=Slow, mac__policy="tsch").summary()
    assert (summary["warm_up_s"], summary["duration_s"]) == (3, 63)


@pytest.mark.parametrize(
    ("radio", "busy_dbm"),
    [
        ({}, -95),
        ({"preset": "802.11a"}, -82),
        ({"sensitivity_dbm": -85}, -85),
        ({"noise_dbm": -94}, -91),
        ({"noise_dbm": -94, "busy_dbm": -93}, -93),
    ],
)
def test_busy_follows_the_sensitivity_and_the_noise_and_stays_unset(radio, busy_dbm):
    scenario = stored(load_scenario(PAIR | {"radio": radio}))
    assert scenario.world.transceiver.busy_dbm == busy_dbm
    assert scenario.settings.radio.busy_dbm == radio.get("busy_dbm")


def test_packets_arrive_in_noise_above_the_sensitivity():
    summary = finished(line(2), radio__noise_dbm=-94).summary()
    assert summary["delivered"] == summary["generated"] > 0


def test_busy_follows_a_measured_noise_and_is_refused_within_it():
    Path("noisy.txt").write_text("gain 0 1 -60\ngain 1 0 -60\nnoise 0 -88 4\nnoise 1 -88 4\n")
    site = {"nodes": {}, "channel": {"measurements": "noisy.txt"}}
    assert load_scenario(site).world.transceiver.busy_dbm == -85
    with pytest.raises(InputError, match="busy_dbm = -88: must be above the noise of -88 dBm"):
        load_scenario(site, {"radio.busy_dbm": -88})
