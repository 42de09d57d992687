"""The report of stacks tells a dead, a half-joined and a healthy network apart."""

import pytest

from spatial_csma import load_scenario, run
from spatial_csma.nodes.report import content_of
from spatial_csma.nodes.results.descriptions import UNSEEN
from tests.support.nodes import fault, nodes_scenario, star
from tests.support.reports import chart_of, table_of
from tests.support.stacks import build_rfsim_node, typed


@pytest.fixture(scope="module")
def reporting(tmp_path_factory):
    """Each second, these nodes send a datagram to node 0, whose own number is 1."""
    program = build_rfsim_node(tmp_path_factory.mktemp("built") / "ot-cli-ftd")

    def make(out, *faults, senders=(1, 2)):
        lines = [typed(str(n), s + n / 10, "send 1 udp") for s in range(60) for n in senders]
        keys = {"nodes__firmware": program, "duration_s": 60, "serial": lines}
        scenario = load_scenario(nodes_scenario(star(2), fault=list(faults), **keys))
        return run(scenario, runtime="inproc", out=out)

    return make


def by_name(report, table):
    return {next(iter(row.values())): row for row in table_of(report, table).rows}


def test_each_has_its_colour_and_a_comparison_says_which_formed(reporting):
    runs = reporting("well"), reporting("half", senders=[1]), reporting("dead", senders=[])
    _, half, dead = reports = [content_of([each]) for each in runs]
    assert [run.tone() for each in reports for run in each.runs.values()] == [
        "good",
        "mixed",
        "bad",
    ]
    assert all(UNSEEN in each.panels[0].caption for each in reports)
    assert "No packet reached its destination." in chart_of(dead, "arrivals-over-time")[1]

    worst = table_of(half, "nodes").rows[0]
    assert (worst["Node"], worst["Joined (s)"]) == ("2", "never")
    axes, words = chart_of(half, "routes")
    (ring,) = [each for each in axes.lines if each.get_label() == "never joined"]
    assert ring.get_xydata().tolist() == [runs[1].resolved.points[2]]
    assert axes.collections[-1].get_array().tolist() == [None, 0, 100]
    assert ("sink" in words, "root or leader" in words) == (False, True)

    compared = content_of(runs)
    formed, best = compared.verdict.splitlines()
    assert formed == "Formed: well. Formed only in part: half. Did not form: dead."
    assert "Delivery is best in well: 100.0%." in best
    rows = by_name(compared, "figures")
    assert list(rows["Never joined"].values())[1:] == [0, 1, 3]
    assert list(rows["Packets born"].values())[1:] == [120, 60, None]


def test_an_outage_is_in_the_colour_the_plot_and_the_tables(reporting):
    report = content_of([reporting("run", fault("crash", ["0"], at_s=20, until_s=30))])
    assert report.runs["run"].tone() == "mixed"
    times, rates = chart_of(report, "arrivals-over-time")[0].lines[0].get_data()
    assert (rates[(times > 21) & (times < 29)].max(), rates[times < 19].min()) == (0, 2)
    node = by_name(report, "nodes")["1"]
    assert (node["Parent"], node["Role"], node["Outage (s)"]) == ("0", "leaf", "20.1 to 30.1")
    parent = by_name(report, "parents")["1"]
    assert list(parent.values()) == ["1", "0", pytest.approx(0.1, abs=0.01), 60]
    (crash,) = table_of(report, "faults").rows
    assert [crash[f"Arrivals {phase} (1/s)"] for phase in ("before", "during", "after")] == [
        2,
        0,
        2,
    ]
    assert crash["Longest outage (s)"] in ("node 1: 20.1 to 30.1", "node 2: 20.2 to 30.2")


def test_packets_that_were_not_followed_are_not_said_to_be_none(reporting, monkeypatch):
    followed = reporting("followed")
    monkeypatch.setenv("PATH", "")
    bare = reporting("bare")
    assert "arrivals-over-time" not in [plot.name for plot in content_of([bare]).plots]
    compared = content_of([bare, followed])
    assert by_name(compared, "figures")["Packets born"]["bare"] is None
    assert compared.warnings[0].startswith("bare: The stacks' packets cannot be followed")
