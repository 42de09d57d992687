import pytest

from spatial_csma import InputError, load_result, load_scenario, run
from spatial_csma.cli import main
from spatial_csma.results.result import write_summary
from spatial_csma.running import summarise
from spatial_csma.slotted.report.links import LinkReport
from tests.support.helped import helped_policy
from tests.support.simulation import TRIANGLE, scenario_of

RADIO = {"radio__preset": "802.15.4", "traffic__rate": 0.4, "traffic__buffer": 6}
COUNTS = ("arrived", "delivered", "sent", "acked", "updates", "exchanges")


@pytest.mark.parametrize("warm_up", [0, 1, 137, 1365, 1499])
def test_every_figure_covers_the_slots_after_the_warm_up(warm_up):
    whole = scenario_of(TRIANGLE, slots=1500, **RADIO)
    result = run(load_scenario(whole, {"warm_up": warm_up}), runtime="inproc")
    summary, without = result.summary, summarise(whole)
    rows = result.trace().to_pandas().query(f"slot >= {warm_up}")
    assert summary["digest"] == without["digest"]
    assert summary["throughput"] == pytest.approx(rows.delivered.mean())
    assert summary["mean_queue"] == pytest.approx(rows.queue.mean())
    assert LinkReport(result).delays().values.sum() == summary["delivered"] == rows.delivered.sum()
    if summary["delivered"]:
        assert summary["delay"]["mean"] == pytest.approx(rows.delay.mean())
    for figures in (summary, *summary["per_link"]):
        left = figures["delivered"] + figures["queued"] + sum(figures["dropped"].values())
        assert figures["queued_before"] + figures["arrived"] == left
    if warm_up:
        before = summarise(load_scenario(whole, {"slots": warm_up}))
        assert [summary[key] + before[key] for key in COUNTS] == [without[key] for key in COUNTS]
        spent = summary["energy"]["energy_mj"] + before["energy"]["energy_mj"]
        assert spent == pytest.approx(without["energy"]["energy_mj"])
    assert "warm_up" not in without

    write_summary(result.path, summary | {"status": "running"})
    assert load_result(result.path).summary["per_link"] == summary["per_link"]


def test_the_kernel_has_the_same_window():
    scenario = scenario_of(TRIANGLE, slots=500, warm_up=123, **RADIO)
    agents, kernel = summarise(scenario), summarise(scenario, "kernel")
    for key in ("per_link", "control", "energy", "airtime", "exchanges", "warm_up"):
        assert kernel[key] == agents[key]


def test_a_warm_up_that_outlasts_the_run_is_warned_of():
    summary = summarise(scenario_of(TRIANGLE, slots=50, warm_up=50))
    assert "warm_up" not in summary
    assert summary["per_link"] == summarise(scenario_of(TRIANGLE, slots=50))["per_link"]
    assert "warm_up has no effect" in summary["warnings"][0]["message"]


def test_notes_are_stored_on_request_and_change_nothing(capsys):
    quiet = scenario_of(TRIANGLE, slots=30, warm_up=10, mac__policy=helped_policy())
    noted = run(load_scenario(quiet, {"record_notes": True}), runtime="inproc")
    plain = run(quiet, runtime="inproc")
    assert noted.summary["digest"] == plain.summary["digest"]
    notes = load_result(noted.path).notes()
    assert notes.column_names == ["slot", "link", "name", "value"]
    halves = notes.to_pandas().query("name == 'queue / 2'")
    queues = noted.trace().to_pandas().query("slot < 29").queue  # as the next slot finds them
    assert (2 * halves.query("slot > 0").value).tolist() == queues.tolist()
    assert noted.summary["notes"] == {
        "queue / 2": pytest.approx(halves.query("slot >= 10").value.mean())
    }
    with pytest.raises(InputError, match="record_notes = true"):
        plain.notes()


@pytest.mark.report
def test_the_terminal_and_the_report_name_the_window(capsys, tmp_path):
    keys = ["--set=warm_up=20", "--set=record_notes=true", "--slots=60", "--out=out"]
    assert main(["run", "--runtime=inproc", *keys]) == 0
    shown, page = capsys.readouterr().out, (tmp_path / "out/report.html").read_text()
    for text in ("from slot 20 on", "from the warm-up +", "means: harm"):
        assert text in shown
    for text in ("measured from slot 20", "Delay distribution", '"unit">packets per link<'):
        assert text in page
