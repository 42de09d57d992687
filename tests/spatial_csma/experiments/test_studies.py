"""A sweep's tables and its search. suites/reference has whole studies, with their figures."""

import math
from concurrent.futures import Future
from contextlib import nullcontext

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spatial_csma import InputError, load_result, load_scenario, run, sweep
from spatial_csma.api import base_of
from spatial_csma.experiments.points import run_point
from spatial_csma.experiments.sweep import sweeping
from spatial_csma.experiments.sweep.plan import Plan
from spatial_csma.experiments.sweep.search import climb
from tests.support import nodes
from tests.support.simulation import TRIANGLE, fault, scenario_of


class Here:
    size = 1

    def submit(self, bundle):
        (future := Future()).set_result(run_point(bundle))
        return future

    def outcome(self, future):
        return future.result()


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    monkeypatch.setattr(sweeping, "open_workers", lambda *_: nullcontext(Here()))


def test_a_fault_study_of_nodes():
    loss = nodes.fault("frame-loss", probability=0.6, at_s=1, until_s=2)
    keys = {"duration_s": 3, "traffic__interval_s": 0.04, "fault": [loss]}
    study = nodes.nodes_scenario(nodes.line(2), **keys), {"mac.policy": ["csma-ca", "aloha"]}
    plain = sweep(*study, seeds=2, out="out").points[0]
    assert plain["fault1.cost.delivery_ratio"] == pytest.approx(
        plain["fault1.before.delivery_ratio"] - plain["fault1.during.delivery_ratio"]
    )
    done = sweep(*study, seeds=2, out="out", baseline=True, traces=True)
    point, alone = done.points[0], run(study[0], runtime="inproc", baseline=True)
    during, usual = (each := alone.summary["faults"][0])["during"], each["baseline"]["during"]
    assert (
        point["fault1.cost.mean_delay_ms"] == during["mean_delay_ms"] - usual["mean_delay_ms"] > 0
    )
    assert point["fault1.recovery_s"] == each["recovery_s"]
    assert point["offered_per_s"] == alone.summary["generated"] / 3
    packets = alone.packets().to_pandas()
    lived_s = (packets.ended_us - packets.born_us).sum() / 1e6
    assert point["mean_queue"] == pytest.approx(lived_s / 3 / 2)
    stored = load_result(done.path / point["run"] / "baseline")
    assert stored.summary["digest"] == alone.summary["baseline"]["digest"]

    ratios = [row["delivery_ratio"] for row in done.points]
    paired, (found,) = stats.ttest_rel(ratios[2:], ratios[:2]), done.differences
    margin = found["delivery_ratio_ci95"]
    assert (found["mac.policy"], found["minus"], found["pairs"]) == ("aloha", "csma-ca", 2)
    assert tuple(paired.confidence_interval()) == pytest.approx(
        (found["delivery_ratio"] - margin, found["delivery_ratio"] + margin)
    )
    harmed = [r["time"] for r in done.timeline if (r["delivery_ratio"] or 1) < 1]
    assert 0.9 < min(harmed) < max(harmed) < 2.1
    assert {row["baseline.delivery_ratio"] for row in done.timeline[:-1]} <= {1, None}
    assert sweep(*study, seeds=2, out="out").points[0] == plain | {"run": point["run"]}


def test_a_baseline_clears_a_harmless_fault_of_links():
    keys = {"slots": 150, "fault": [fault("control-loss", probability=0.0, at=50, until=100)]}
    scenario = scenario_of(TRIANGLE, **keys, mac__policy="aloha", record_signal=True)
    (point,) = sweep(scenario, seeds=1, baseline=True).points
    assert point["fault1.cost.mean_queue"] == point["fault1.cost.throughput"] == 0
    assert point["offered"] * point["delivery_ratio"] == pytest.approx(point["throughput"])


def test_unequal_slots_warn_unless_traffic_is_per_second():
    keys = {"slots": 20, "radio__preset": "802.15.4", "record_signal": True}
    vary = {"mac.window": [4, 64]}
    with pytest.warns(UserWarning, match=r"unequal load.* from 7\.36 to 36\.2 ms"):
        sweep(scenario_of(TRIANGLE, **keys), vary, seeds=1)
    assert not sweep(
        scenario_of(TRIANGLE, **keys, traffic__packets_per_s=9), vary, seeds=1
    ).warnings


def test_only_the_macs_of_a_sweep_are_warned_of_or_refused():
    base = load_scenario({"duration_s": 30, "nodes": {"count": 2}, "mac": {"policy": "tsch"}})
    assert any("that tsch takes" in note for note in base.warnings)
    assert Plan(base, {"mac.policy": ["aloha", "csma-ca"]}, 1, None).input_warnings() == []
    (note,) = Plan(base, {"mac.policy": ["aloha", "tsch"]}, 1, None).input_warnings()
    assert note.startswith("with mac.policy = tsch: ")
    unknowing = {"channel.knowledge": "none"}
    assert base_of("paper", unknowing, {"mac.policy": ["sensing"]}).policy_names == "sensing"


def climbed(short, long, most=math.inf):
    """Where short and long runs meet the goal up to these loads."""
    steps = climb(most)
    trial = next(steps)
    try:
        while True:
            trial = steps.send(trial.factor <= (long if trial.is_check else short))
    except StopIteration as end:
        return end.value, trial.factor


@given(st.floats(0.01, 200), st.floats(0.55, 1))
def test_a_search_ends_just_below_what_a_longer_run_bears(edge, share):
    assert edge / 1.04 <= climbed(edge, edge)[1] <= edge
    verdict, factor = climbed(edge, share * edge)
    assert verdict == "checked"
    assert 0.75 * share * edge < factor <= share * edge


def test_a_search_says_when_it_found_no_edge():
    assert climbed(9, 9, most=5) == ("at the limit", 5)
    assert (climbed(0, 0)[0], climbed(1, 0.1)[0]) == ("never met", "check failed")


@pytest.mark.parametrize(
    ("keys", "arguments", "said"),
    [
        ({}, {"baseline": True}, "this scenario has none"),
        ({}, {"size": "8x6"}, "and a unit"),
        ({}, {"highest_load": {"delivery_rate": 0.9}}, "did you mean 'delivery_ratio'"),
        ({}, {"highest_load": {"delivery_ratio": 95}}, "at most 1"),
        ({}, {"highest_load": {"mean_delay_ms": 9}}, r"needs \[radio\]"),
        ({}, {"highest_load": {"mean_queue": 9}, "vary": {"traffic.rate": [0.1]}}, "not vary"),
        ({"traffic__model": "saturated"}, {"highest_load": {"mean_queue": 9}}, "a rate above 0"),
        ({"fault": [fault("surge", until=9)]}, {"highest_load": {"mean_queue": 9}}, "easier case"),
    ],
)
def test_a_study_that_cannot_be_done_is_refused_at_once(tmp_path, keys, arguments, said):
    with pytest.raises(InputError, match=said):
        sweep(scenario_of(TRIANGLE, **keys), **arguments, out="out")
    assert not (tmp_path / "out").exists()


def test_a_search_per_second_stops_at_one_packet_in_each_slot():
    keys = {"layout.links": 1, "radio.preset": "802.15.4", "traffic.packets_per_s": 20, "slots": 50}
    done = sweep(load_scenario("paper", keys), seeds=1, jobs=1, highest_load={"mean_queue": 2000})
    (found,) = done.means
    assert found["search"] == "at the limit"
    assert found["traffic.packets_per_s"] == pytest.approx(1000 / 13.12, abs=0.05)
