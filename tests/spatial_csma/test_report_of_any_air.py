import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from spatial_csma import InputError, load_result, run
from spatial_csma.air import write_report
from spatial_csma.cli.report import report
from spatial_csma.results.figures import Figure, Headline
from tests.support.nodes import line, nodes_scenario
from tests.support.reports import table_of
from tests.support.simulation import TRIANGLE, scenario_of


def of_nodes(out):
    return run(nodes_scenario(line(2), duration_s=2.5), runtime="inproc", out=out)


def of_links(out):
    return run(scenario_of(TRIANGLE, slots=1), runtime="inproc", out=out)


@pytest.mark.report
def test_the_page_says_only_what_its_air_does(monkeypatch):
    monkeypatch.setattr("spatial_csma.plotting.svg_of", lambda _: b"<svg/>")
    monkeypatch.setattr("spatial_csma.plotting.save", lambda *_: None)
    stopped = {"status": "stopped", "error": "Ctrl-C", "planned_duration_s": 9, "policy": "<mine>"}
    Path("lit/summary.json").write_text(json.dumps(of_nodes("lit").summary | stopped))
    write_report([load_result("lit")], Path(), export=True)
    page = Path("report.html").read_text().partition("<body>")[2]
    for text in ("&lt;mine&gt;", "after 2.5 of 9 s: Ctrl-C", "--set duration_s=2.5"):
        assert text in page
    assert "link" not in page
    assert "slot" not in page
    assert Path("nodes.csv").read_text("utf-8-sig").startswith("Node,")


@pytest.mark.parametrize("make", [of_links, of_nodes])
def test_a_newly_declared_figure_is_in_the_report_and_the_comparison(make, monkeypatch):
    result = make("run")
    declared = {"Luck": [Figure("seed", "Luck", unit="clovers")]}
    monkeypatch.setitem(result.figures.figure_table.panels, "luck", declared)
    seed = result.figures.seed
    assert result.air.report([result]).panels[-1].headlines == [Headline("Luck", seed, "clovers")]
    rows = table_of(result.air.report([result, result]), "figures").rows
    assert {"": "Luck", "run (1)": seed, "run (2)": seed} in rows


@pytest.mark.parametrize(
    ("make", "first", "last"),
    [
        (of_links, ["Policy", "Runtime", "Slots"], ["Other figures cover", "Digest"]),
        (of_nodes, ["MAC", "Routing", "Nodes", "Figures cover"], ["ACKs lost", "Digest"]),
    ],
)
def test_a_comparison_keeps_the_rows_that_scripts_read(make, first, last):
    result = make("run")
    names = [row[""] for row in table_of(result.air.report([result, result]), "figures").rows]
    assert (names[: len(first)], names[-2:]) == (first, last)


def test_runs_of_different_airs_are_refused_before_anything_is_written():
    of_links("run")
    of_nodes("lit")
    with pytest.raises(InputError, match=r"run is a run of links and .*lit one of nodes"):
        CliRunner().invoke(report, ["run", "lit", "--out=both"], catch_exceptions=False)
    assert not Path("both").exists()
