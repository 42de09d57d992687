"""A run that delivers nothing, or falls behind, says why."""

import re
from pathlib import Path

import pytest

from spatial_csma.running import summarise
from spatial_csma.slotted.results.summary import LinkSummary
from tests.support.simulation import TRIANGLE, fault, policy_file, row_of, scenario_of

CROWD = {"layout__links": 30, "layout__density": 100, "traffic__rate": 0.01, "slots": 120}


def troubles(positions=None, **keys):
    warnings = summarise(scenario_of(positions, **keys))["warnings"]
    return [warning for warning in warnings if warning["kind"] in ("starved", "growing-queue")]


def long_links(*lengths):
    rows = "".join(f"0,{100 * row},{length},{100 * row}\n" for row, length in enumerate(lengths))
    Path("long.csv").write_text("x,y,rx_x,rx_y\n" + rows)
    return "long.csv"


def test_a_short_run_in_a_crowd():
    (starved,) = troubles(**CROWD)
    assert starved["kind"] == "starved"
    for words in ("in 120 slots", "crowd: 29 other links", "layout.density"):
        assert words in starved["message"]


def test_links_that_get_no_turn_in_a_crowd_do_not_blame_the_policy():
    crowd = {"layout__links": 150, "layout__density": 5, "channel__link_distance": 3}
    (starved,) = troubles(**crowd, slots=50)
    assert "crowd" in starved["message"]
    assert "a link decided 0 times" in starved["message"]


@pytest.mark.parametrize(
    ("slots", "kinds"), [(20, ["starved"]), (600, ["starved", "growing-queue"])]
)
def test_noise_is_not_blamed_on_the_load(slots, kinds):
    found = troubles(layout__file=long_links(8, 0.25), channel__snr_db=28, slots=slots)
    assert [(one["kind"], one["links"]) for one in found] == [(kind, ["0"]) for kind in kinds]
    for one in found:
        assert "noise: the mean SNR is -9.6 dB" in one["message"]  # 28 - 25 log10(8 / 0.25)
        assert "load" not in one["message"]


def test_either_remedy_for_noise_works():
    keys = {"layout__file": long_links(8), "channel__snr_db": 28, "slots": 600}
    message = troubles(**keys)[0]["message"]
    snr_db = int(re.search(r"to about (\d+)", message)[1])
    distance = int(re.search(r"set channel.link_distance = (\d+)", message)[1])
    assert troubles(**keys | {"channel__snr_db": snr_db}) == []
    assert troubles(**keys, channel__link_distance=distance) == []


def test_links_with_different_causes_get_a_warning_each():
    keys = {"layout__file": long_links(1, 0.25), "channel__snr_db": 28, "traffic__model": "poisson"}
    summary = summarise(scenario_of(**keys, traffic__rate=[0.3, 2]))
    noise, load = (one for one in summary["warnings"] if one["kind"] == "growing-queue")
    assert (noise["links"], load["links"]) == (["0"], ["1"])
    assert "noise" in noise["message"]
    assert "lower traffic.rate" in load["message"]
    assert LinkSummary.from_dict(summary).verdict == "unstable"


@pytest.mark.parametrize(
    "trouble",
    [
        fault("jammer", position=[0, 9], power=1e4),
        fault("ack-loss", [0], probability=1.0),
        fault("freeze", [0], at=20),
        fault("surge", factor=5.0),
    ],
    ids=lambda one: one["kind"],
)
def test_a_fault_is_named(trouble):
    found = troubles(TRIANGLE, slots=600, fault=[trouble])
    assert found
    assert all(f"cause is fault[1] ({trouble['kind']})" in one["message"] for one in found)


def test_a_mild_fault_is_not_blamed_for_an_overload():
    mild = fault("ack-loss", probability=0.01)
    (growing,) = troubles(TRIANGLE, slots=600, traffic__rate=0.95, fault=[mild])
    assert "cause is the load" in growing["message"]
    assert "also in force: fault[1]" in growing["message"]


@pytest.mark.parametrize("faults", [[], [fault("ack-loss")]])
def test_a_policy_that_never_sends(faults):
    mine = policy_file("async def control_slot(self, radio): radio.decide(False)")
    (starved,) = troubles(TRIANGLE, slots=80, mac__policy=mine, fault=faults)
    assert "the policy mine.py:Mine: it decided 80 times and never sent" in starved["message"]


def test_one_stray_delivery_does_not_silence_the_warning():
    once = "radio.decide(radio.link == 0 and radio.slot == 40)"
    mine = policy_file(f"async def control_slot(self, radio): {once}")
    (starved,) = troubles(TRIANGLE, slots=80, mac__policy=mine, traffic__rate=0.6)
    assert starved["links"] == ["1", "2"]


def test_a_policy_that_sends_too_seldom():
    (growing,) = troubles(TRIANGLE, slots=600, mac__policy="aloha", mac__access=0.03)
    assert "see mac.access, now 0.03" in growing["message"]


@pytest.mark.parametrize("slots", [1, 5, 20, 60])
@pytest.mark.parametrize("keys", [{}, {"traffic__rate": 0.002}, {"channel__snr_db": 30}])
def test_a_slow_start_is_no_trouble(slots, keys):
    assert [troubles(slots=slots, seed=seed, **keys) for seed in range(3)] == [[]] * 3


def test_a_network_too_large_for_the_full_model_is_explained_too():
    (starved,) = troubles(row_of(2001, spacing=5), slots=1, channel__interference="all",
                          channel__snr_db=0)  # fmt: skip
    assert "the mean SNR is 0.0 dB" in starved["message"]


def test_the_kernel_gives_the_same_warnings():
    scenario = scenario_of(**CROWD)
    assert summarise(scenario, "kernel")["warnings"] == summarise(scenario)["warnings"] != []
