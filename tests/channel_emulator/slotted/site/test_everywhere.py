"""Every kind of site, in every runtime that needs no Docker, and from its stored folder."""

import shutil
from pathlib import Path

import pytest

from spatial_csma import InputError, load_result, load_scenario, run
from spatial_csma.experiments.points import pack, run_point
from spatial_csma.running import summarise
from tests.support.commands import ROOT
from tests.support.simulation import fault
from tests.support.sites import k7, measured, site, written

CHANGING = [(0, 1, 2, 11, -60), (0, 3, 4, 11, -62), (0, 3, 2, 11, -99), (2, 3, 2, 11, -66)]
WALK = "0.0 0 0 6.0 0 0\n0.0 -6 1 6.0 6 1\n0.0 2 2 6.0 9 2\n"
STAR = "tx,rx,tx_power_dbm\nc,b,0\nc,d,3\ne,d,\na,b,-4\nd,a,0\n"
SITES = {
    "measured": lambda **keys: measured(None, **keys),
    "star": lambda **keys: measured(STAR, **keys),
    "timed": lambda **keys: measured(
        None, channel__measurements=k7(CHANGING), channel__follow_time=True, **keys
    ),
    "trace": lambda **keys: site(
        layout__mobility=written("walk.movements", WALK), channel__coherence_slots=4, **keys
    ),
    "waypoint": lambda **keys: site(
        layout__links=3,
        layout__mobility="random-waypoint",
        layout__speed=30,
        channel__knowledge_delay_slots=2,
        radio__bit_rate=250_000,
        radio__neighbour_dbm=-52,
        **keys,
    ),
}
BUSY = {"slots": 60, "traffic__rate": 0.7, "mac__weight": "log1p"}


def with_faults(name):
    first = SITES[name]().link_ids[0]
    faults = [fault("freeze", [first], at=15, until=25), fault("distance-error", at=30)]
    return SITES[name](fault=[*faults, fault("jammer", [first], at=40, until=45)], **BUSY)


@pytest.mark.parametrize("name", SITES)
def test_a_folder_holds_all_that_it_needs(name):
    first = run(with_faults(name), runtime="inproc", out="run", baseline=True)
    for file in filter(Path.is_file, Path().iterdir()):
        file.unlink()
    moved = load_result(shutil.move("run", "elsewhere"))
    assert first.summary["delivered"] > 0 and first.summary["violations"] == []
    assert summarise(moved.scenario)["digest"] == first.summary["digest"]
    assert run_point(pack(moved.scenario))["digest"] == first.summary["digest"]


@pytest.mark.parametrize("name", ["star", "waypoint"])
def test_processes_give_the_same_digest(name):
    scenario = with_faults(name)
    assert run(scenario).summary["digest"] == summarise(scenario)["digest"]


@pytest.mark.parametrize(
    ("name", "keys", "key"),
    [
        ("timed", {}, "channel.follow_time"),
        ("waypoint", {}, "layout.mobility"),
        ("measured", {"record_signal": True}, "record_signal"),
    ],
)
def test_the_kernel_refuses_the_rest_by_name(name, keys, key):
    with pytest.raises(InputError, match=f"the kernel does not .*{key}"):
        summarise(SITES[name](**keys), "kernel")


@pytest.mark.parametrize(
    ("name", "limits"), [("warehouse", ["no hidden terminals"]), ("walkers", [])]
)
def test_the_examples_warn_only_of_a_limit_of_the_model(name, limits):
    summary = summarise(load_scenario(ROOT / f"examples/site/{name}.toml", {"slots": 300}))
    for limit, warning in zip(limits, summary["warnings"], strict=True):
        assert limit in warning["message"]
    assert summary["delivered"] > 0
