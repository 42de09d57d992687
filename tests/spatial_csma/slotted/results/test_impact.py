import pytest

from spatial_csma import load_result, load_scenario, run
from spatial_csma.results import parquet_series
from tests.support.commands import ROOT
from tests.support.simulation import TRIANGLE, fault, policy, scenario_of


@pytest.mark.parametrize("rows_per_file", [1, 1 << 17])
def test_before_during_after_and_recovery_beside_the_baseline(monkeypatch, rows_per_file):
    """A lone link, frozen for 2,000 slots at rate 1/2, then drains 1,000 packets at 1/2 a slot."""
    monkeypatch.setattr(parquet_series, "_ROWS_PER_FILE", rows_per_file)
    faults = [fault("freeze", [0], at=2000, until=4000)]
    scenario = scenario_of(
        [(0, 0)], slots=9000, fault=faults, traffic__rate=0.5, mac__policy=policy("AlwaysOn")
    )
    result = run(scenario, runtime="inproc", baseline=True)
    (impact,) = load_result(result.path).summary["faults"]
    phases = [impact[phase] for phase in ("before", "during", "after")]
    assert [phase["throughput"] for phase in phases] == pytest.approx([0.5, 0, 1], abs=0.04)
    assert [phase["mean_queue"] for phase in phases] == pytest.approx([0.5, 500, 500], rel=0.15)
    queue = result.trace().to_pandas().queue
    drained = queue[4000:].le(1).idxmax() - 4000
    assert drained - 30 <= impact["recovery_slots"] <= drained
    assert impact["baseline"]["before"] == impact["before"]
    assert impact["baseline"]["during"]["throughput"] == pytest.approx(0.5, abs=0.04)


def test_a_fault_that_never_ends_or_never_starts_has_no_figures_for_that():
    faults = [fault("stuck", [0], at=10), fault("surge", at=500)]
    summary = run(scenario_of(slots=50, fault=faults), runtime="inproc").summary
    endless, unreached = summary["faults"]
    assert (endless["after"], endless["recovery_slots"], unreached["during"]) == (None, None, None)
    assert "fault[2] starts in slot 500, after the run" in summary["warnings"][0]["message"]


def test_one_key_of_one_fault_can_be_set():
    scenario = load_scenario(ROOT / "examples/jammer.toml", {"fault.1.power": 3, "fault[1].at": 7})
    assert scenario.to_dict()["fault"][0].items() >= {"power": 3, "at": 7, "until": 3000}.items()


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.toml")), ids=lambda p: p.stem)
def test_every_example_runs(example):
    scenario = load_scenario(example, {"slots": 20})
    assert run(scenario, runtime="inproc").summary["violations"] == []


def test_no_phase_has_slots_of_the_warm_up():
    faults = [fault("jammer", at=60, until=140), fault("jammer", at=150, until=160)]
    result = run(scenario_of(TRIANGLE, slots=200, warm_up=100, fault=faults), runtime="inproc")
    queues, (early, late) = result.trace()["queue"].to_numpy(), result.summary["faults"]
    assert early["before"] is None
    assert early["during"]["mean_queue"] == pytest.approx(queues[300:420].mean())
    assert late["before"]["mean_queue"] == pytest.approx(queues[300:450].mean())
