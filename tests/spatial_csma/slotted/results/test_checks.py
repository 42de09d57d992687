"""Each check is shown to fire."""

from channel_emulator.slotted.ledger import Ledger
from node_agent.slotted.link import Link
from spatial_csma import run
from tests.support.simulation import ROW_OF_THREE, policy, scenario_of


def test_a_broken_promise_names_slot_and_links_and_exits_with_1(cli):
    scenario = scenario_of(ROW_OF_THREE, slots=10, mac__policy=policy("BreaksItsPromise"))
    result = run(scenario, runtime="inproc")
    (violation,) = result.summary["violations"]
    assert (violation["kind"], violation["slot"]) == ("decision-schedule", 5)
    assert violation["links"] == ["0", "2"]
    finished = cli.run("run", result.path / "scenario.toml", "--runtime=inproc")
    assert finished.returncode == 1
    assert "violation: decision-schedule, slot 5, links 0, 2" in finished.stderr


def test_an_agent_that_miscounts_its_queue_is_caught(monkeypatch):
    begin_slot = Link._begin_slot

    def miscount(link, begin):
        begin_slot(link, begin)
        link._state.queue += (link.radio.link, begin.slot) == (4, 7)

    monkeypatch.setattr(Link, "_begin_slot", miscount)
    first = run(scenario_of(slots=10), runtime="inproc").summary["violations"][0]
    assert (first["kind"], first["slot"], first["links"]) == ("conservation", 7, ["4"])


def test_a_ledger_that_forgets_a_drop_is_caught(monkeypatch):
    admit = Ledger.admit
    monkeypatch.setattr(Ledger, "admit", lambda *a: (admit(*a), a[1].dropped.clear()))
    summary = run(scenario_of(slots=50, traffic__buffer=1), runtime="inproc").summary
    assert summary["violation_counts"]["conservation"] > len(summary["violations"]) == 20


def test_overload_is_a_warning_and_the_paper_scenario_has_none():
    summary = run(scenario_of(traffic__rate=0.9), runtime="inproc").summary
    assert "growing-queue" in [warning["kind"] for warning in summary["warnings"]]
    assert summary["violations"] == run(runtime="inproc").summary["warnings"] == []
