"""Sweeps and `chaos` on nodes. suites/faults has their longer runs."""

from pathlib import Path

import pytest

from channel_emulator.nodes.faults.kinds import KINDS
from spatial_csma import InputError, load_result, load_scenario, run, sweep
from spatial_csma.experiments.chaos import examine, random_schedule, with_schedule
from spatial_csma.experiments.sweep.tables import load_sweep
from spatial_csma.experiments.sweep.terminal import print_sweep
from spatial_csma.scenario.saving import save_scenario
from tests.support.nodes import fault, line, nodes_scenario

RANDOM = {"nodes": {"count": 3}, "duration_s": 1}


def test_a_sweep_has_a_row_for_each_node_and_resumes():
    keys = {"seeds": 1, "layouts": 2, "jobs": 1, "out": "out", "traces": True}
    done = sweep(RANDOM, {"traffic.interval_s": [0.002, 0.1]}, **keys)
    assert [row["verdict"] for row in done.means] == ["unstable", "too short"]
    assert ([row["node"] for row in done.nodes], done.links) == (["0", "1", "2"] * 4, [])
    assert [path.name for path in sorted(done.path.glob("*.csv"))] == [
        "means.csv",
        "nodes.csv",
        "points.csv",
        "timeline.csv",
    ]
    first, second = (load_result(done.path / row["run"]) for row in done.points[2:])
    assert (first.path / "nodes.csv").read_text() != (second.path / "nodes.csv").read_text()
    assert run(first.scenario, runtime="inproc").summary["digest"] == done.points[2]["digest"]
    assert sum(row["generated"] for row in done.nodes[6:9]) == len(first.packets())
    journal = Path("out/journal.jsonl").read_text()
    assert sweep(RANDOM, {"traffic.interval_s": [0.002, 0.1]}, **keys).nodes == done.nodes
    assert Path("out/journal.jsonl").read_text() == journal


def test_random_layouts_are_refused_on_a_given_site():
    with pytest.raises(InputError, match=r"does not go with channel\.measurements"):
        sweep(nodes_scenario(line(2)), layouts=2)


def test_chaos_draws_every_kind_and_the_built_in_programs_survive():
    keys = {"duration_s": 0.5, "traffic__interval_s": 0.05, "routing__policy": "static"}
    scenario = load_scenario(nodes_scenario(line(3), **keys))
    schedules = [random_schedule(scenario, number) for number in range(20)]
    assert {each["kind"] for schedule in schedules for each in schedule} == set(KINDS)
    assert [examine(with_schedule(scenario, each)) for each in schedules] == [None] * 20


def test_fail_on_is_refused_where_no_node_could_starve():
    scenario = load_scenario(nodes_scenario(line(2), duration_s=40))
    with pytest.raises(InputError, match="at least 5 packets"):
        scenario.air.experiments.check_warnings_can_fail(scenario)


def test_a_shrunk_scenario_keeps_a_default_that_was_chosen_over_a_preset():
    scenario = load_scenario(RANDOM, {"radio.preset": "802.11a", "radio.bit_rate": 250_000})
    save_scenario(scenario, Path(), defaults=False)
    assert load_scenario("scenario.toml").settings.radio.bit_rate == 250_000


def test_a_sweep_names_the_first_empty_node_beside_the_tail_of_delay_and_a_faults_cost(capsys):
    stuck = [fault("stuck", [2], at_s=70, until_s=75)]
    keys = {"mac__policy": "tsch", "routing__policy": "static", "traffic__interval_s": 4}
    scenario = nodes_scenario(line(3), **keys, duration_s=90, fault=stuck)
    chips = {"radio.chip": ["cc2420", "nrf54l15"]}
    done = sweep(scenario, chips, seeds=2, jobs=1, out="out", baseline=True)
    plan, stored = load_sweep([load_scenario(scenario).air], done.path)
    old, new = stored.means
    assert (old["first_empty"], new["first_empty"]) == ("2", "2")
    assert new["first_empty_days"] > 3 * old["first_empty_days"]
    assert old["p99_delay_ms"] >= old["p95_delay_ms"]
    assert old["fault1.cost.power_mw"] == pytest.approx((57.42 - 2) / 3, 0.1)
    assert done.nodes[2]["battery_days"] == done.points[0]["first_empty_days"]
    print_sweep(plan, stored)
    text = capsys.readouterr().out
    assert all(header in text for header in ("p99", "Battery", "First empty", "mW: rise"))
