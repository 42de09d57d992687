from pathlib import Path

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
