"""What the live page is told of measured and moving sites, with no server between."""

import pytest

from spatial_csma.running import summarise
from tests.support.simulation import fault, scenario_of
from tests.support.watched import Watched, measured


def test_with_no_map_a_jammer_has_links_and_frees_them_one_by_one():
    watched = Watched(measured(fault=[fault("jammer", at=1, until=9, power=7.0)]))
    assert (watched.layout["is_map"], watched.layout["positions"]) == (False, None)
    assert watched.step(2)["jammed"] == [0, 1, 2]
    assert watched.step(1, ("unjam", 1), ("jam", 2))["jammed"] == [0, 2]
    assert watched.step(9, ("jam", 1))["jammed"] == [1]
    ids = watched.layout["ids"]
    assert [(f.links, f.span, f.power, f.position) for f in watched.emulator.faults.faults] == [
        (None, (1, 2), 7, None),
        ([ids[0], ids[2]], (2, 9), 7, None),
        ([ids[1]], (3, None), 1, None),
    ]


def test_a_jammer_is_put_where_the_link_is_now_and_ends_after_it_has_left():
    watched = Watched(scenario_of(layout__mobility="random-waypoint", timing__slot_ms=500))
    site = watched.step(10)["site"]
    assert site["points"][3] != watched.layout["points"][3]
    assert site["neighbours"] != watched.layout["neighbours"]
    state = watched.step(5, ("jam", 3))
    assert state["faults"][0]["position"] == site["points"][3] != state["site"]["points"][3]
    assert (state["jammed"], state["time_s"]) == ([3], 7)
    assert watched.step(1, ("unjam", 3))["faults"][0]["end"] == 15


def test_engineers_units_agree_with_the_summary():
    scenario = measured(slots=60, radio__preset="802.15.4")
    shown, summed = Watched(scenario).step(60)["airtime"], summarise(scenario)["airtime"]
    assert shown.pop("mean_delay_ms") == pytest.approx(summed["delay_ms"]["mean"])
    assert shown == pytest.approx({key: summed[key] for key in shown})
    assert shown["throughput_kbit_s"] > 0
