from pathlib import Path

import numpy as np
import pytest

from spatial_csma import load_result, run
from spatial_csma.nodes.report import content_of
from spatial_csma.testing import Network
from tests.support.nodes import fault, line, nodes_scenario
from tests.support.reports import chart_of, table_of


def in_line(nodes, out=None, **keys):
    keys = {"duration_s": 10, "traffic__interval_s": 0.05} | keys
    return run(nodes_scenario(line(nodes), **keys), runtime="inproc", out=out)


def test_a_comparison_has_both_maps_names_what_differs_and_warns_of_the_load():
    report = content_of([in_line(2, "two"), in_line(3, "three", routing__policy="static")])
    assert [plot.name for plot in report.plots[:2]] == ["routes-1", "routes-2"]
    assert report.legends["three"].startswith("static")
    assert report.legends["three"] in chart_of(report, "delay-distribution")[1]
    assert report.verdict.startswith("Kept up: two")
    assert "unequal loads, in packets per second" in report.warnings[0]


def test_a_network_that_loses_its_packets_is_not_said_to_keep_up():
    faults = [fault("jammer", at_s=0), fault("crash", ["0"], at_s=0)]
    report = content_of([in_line(2, fault=faults)])
    assert "It kept up" not in report.verdict
    assert "No packet reached its destination." in chart_of(report, "delay-distribution")[1]
    jammer = table_of(report, "faults").rows[0]
    assert (jammer["Delivered during (%)"], jammer["Overlaps with"]) == (0, "fault 2")
    assert (jammer["Recovered"], jammer["Recovery (s)"]) == ("not judged", None)


def test_a_run_that_ends_in_its_warm_up_is_not_said_to_have_had_no_packets():
    keys = {"duration_s": 5, "warm_up_s": 4, "traffic__interval_s": 0.1}
    with Network(nodes_scenario(line(2), **keys), out="run") as network:
        network.run(1)
    assert len(network.packets()) > 0
    assert "The run ended within its warm-up" in content_of([load_result("run")]).verdict


def on_a_map(name, rows, out, **keys):
    Path(name).write_text("\n".join(["id,x,y", *(",".join(map(str, row)) for row in rows)]))
    scenario = {"nodes": {"file": name}, "duration_s": 4, "traffic": {"interval_s": 0.2}}
    return run(scenario | keys, runtime="inproc", out=out)


def test_a_run_stores_the_path_of_each_node_that_moved():
    move = {"node": "b", "at_s": 2, "position": [10, 30]}
    (path,) = on_a_map("two.csv", [("a", 0, 0), ("b", 10, 0)], "run", move=[move]).resolved.paths
    assert (path[0], path[-1]) == ([10, 0], [10, 30])
    with Network({"nodes": {"file": "two.csv"}}, out="driven") as network:
        network.run(1)
        network.move("a", 0, 5)
        network.run(1)
    assert [path[-1] for path in load_result("driven").resolved.paths] == [[0, 5]]
    axes, words = chart_of(content_of([load_result("run")]), "routes")
    (motion,) = [each for each in axes.lines if each.get_label() == "motion"]
    assert (np.nanmax(motion.get_ydata()), "motion" in words) == (30, True)


def test_a_layout_goes_by_its_file_or_else_by_its_run():
    near, far = [("a", 0, 0), ("b", 10, 0)], [("a", 0, 0), ("b", 20, 0)]
    hall, field = on_a_map("hall.csv", near, "one"), on_a_map("field.csv", far, "two")
    edited, renamed = on_a_map("hall.csv", far, "three"), on_a_map("copy.csv", near, "four")
    assert [list(content_of([hall, other]).legends.values()) for other in (field, edited)] == [
        ["layout = hall.csv", "layout = field.csv"],
        ["nodes.csv of one", "nodes.csv of three"],
    ]
    assert "layout" not in [
        row[""] for row in table_of(content_of([hall, renamed]), "settings").rows
    ]


def test_two_routings_on_one_layout_each_have_their_map():
    static, direct = (in_line(3, name, routing__policy=name) for name in ("static", "direct"))
    report = content_of([static, direct])
    assert [plot.title for plot in report.plots[:2]] == ["Routes: static", "Routes: direct"]
    hops = [chart_of(report, f"routes-{n}")[0].collections[0].get_segments() for n in (1, 2)]
    assert list(map(len, hops)) == [2, 1]
    assert report.verdict.splitlines()[0] == "Kept up: static. Formed only in part: direct."
    assert content_of([static, static]).plots[0].name == "arrivals-over-time"


@pytest.mark.parametrize("duration_s", [0.3, 10, 10.001])
def test_the_rates_over_time_add_up_to_the_counts(duration_s):
    result = in_line(2, duration_s=duration_s, traffic__model="periodic")
    report = content_of([result])
    for name, count in (("arrivals", "delivered"), ("frames", "frames_sent")):
        middles, rates = chart_of(report, f"{name}-over-time")[0].lines[0].get_data()
        edges = np.append(middles - middles[0], duration_s)
        edges[-2] = middles[-2] + middles[0]
        assert rates @ np.diff(edges) == pytest.approx(result.summary[count])
        assert np.diff(edges).min() == pytest.approx(2 * middles[0])


def test_two_crashes_are_told_apart_by_their_nodes():
    rows = [(f"warehouse-sensor-0{n}", 10 * n, 0) for n in range(3)]
    faults = [fault("crash", [rows[n][0]], at_s=n, until_s=n + 0.5) for n in (1, 2)]
    report = content_of([on_a_map("hall.csv", rows, "run", fault=faults)])
    words = chart_of(report, "frames-over-time")[1]
    assert {"crash of warehouse-s…01", "crash of warehouse-s…02"} <= set(words)


def test_the_console_has_the_last_lines_of_each_node_and_the_worst_first():
    result = in_line(3, "run", duration_s=1)
    lines = [f"{n}.000000\t{node}\tline {n}\n" for node in "12" for n in range(300)]
    Path("run/serial.log").write_text("".join(lines))
    rows = table_of(content_of([result]), "console").rows
    expected = [(node, f"line {n}") for node in "21" for n in range(290, 300)]
    assert [(row["Node"], row["Line"]) for row in rows] == expected


def test_battery_life_and_energy_are_in_the_report_and_the_comparison():
    crash = [fault("crash", ["1"], at_s=4, until_s=5)]
    small, large = (
        in_line(3, f"of-{mwh}", nodes__battery_mwh=mwh, fault=crash) for mwh in (1000, 9000)
    )
    report, first = content_of([small]), small.summary["first_empty"]
    assert f"Battery: node {first['node']} runs empty first" in report.panels[1].caption
    row = table_of(report, "energy-by-node").rows[0]
    assert (row["Node"], row["Battery (days)"]) == (first["node"], first["days"])
    (same,) = [each for each in table_of(report, "nodes").rows if each["Node"] == row["Node"]]
    assert same["Battery (days)"] == first["days"]
    assert sum(mj for key, mj in row.items() if key.endswith("(mJ)")) == pytest.approx(same["mJ"])
    draw_mw = small.summary["faults"][0]["during"]["power_mw"]
    assert table_of(report, "faults").rows[0]["Draw during (mW)"] == draw_mw > 0
    assert "Battery life is best in of-9000" in content_of([small, large]).verdict


@pytest.mark.report
def test_a_network_that_never_had_a_node_has_a_report():
    with Network({"nodes": {"count": 0}}, out="run") as network:
        network.run(1)
    assert "No packet was born" in Path("run/report.html").read_text()
    rows = table_of(content_of([load_result("run")] * 2), "figures").rows
    assert {"": "Nodes", "run (1)": 0, "run (2)": 0} in rows
