"""A run of stacks says whether its network worked, wherever our own MACs' figures appear."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from spatial_csma import load_result, load_scenario, run
from spatial_csma.cli import main
from spatial_csma.testing import Network
from tests.support.node_files import scenario_file
from tests.support.nodes import fault, nodes_scenario, star
from tests.support.stacks import build_rfsim_node, typed


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return build_rfsim_node(tmp_path_factory.mktemp("built") / "ot-cli-ftd")


def reporting(program, *faults):
    """Each second, the nodes 1 and 2 send a datagram to node 0, whose own number is 1."""
    lines = [typed(str(n), s + n / 10, "send 1 udp") for s in range(100) for n in (1, 2)]
    keys = {"nodes__firmware": program, "duration_s": 100, "serial": lines}
    return nodes_scenario(star(2), fault=list(faults), **keys)


@pytest.mark.report
@pytest.mark.parametrize(
    ("faults", "lines"),
    [
        (
            [],
            [
                "The network formed: all 3 nodes joined, the last at 0.2 s.",
                "100.0% of 200 packets arrived, 95% of them within 0.8 ms.",
                "Worst: node 1 delivered 100 of 100, in a mean of 0.8 ms.",
            ],
        ),
        (
            [fault("crash", ["2"])],
            [
                "The network formed only IN PART: 1 of 3 nodes never joined (2).",
                "100.0% of 100 packets arrived, 95% of them within 0.8 ms.",
                "Worst: node 2 never joined; it sent no frame.",
            ],
        ),
        (
            [fault("frame-loss", ["0"], probability=1)],
            [
                "The network did NOT FORM: no unicast frame ever arrived.",
                "0.0% of 200 packets arrived. Of 180 lost, the commonest cause: 180 a fault.",
                "Worst: node 1 never joined; its commonest loss: a fault.",
            ],
        ),
    ],
)
def test_the_first_three_lines_and_the_report_give_the_verdict(program, capsys, faults, lines):
    file = scenario_file(reporting(program, *faults))
    assert main(["run", str(file), "--runtime=inproc", "--out=run"]) == 0
    assert capsys.readouterr().out.splitlines()[:3] == lines
    report = Path("run/report.html").read_text()
    assert all(line in report for line in lines)


def test_datagrams_fill_the_tables_the_phases_of_a_fault_and_its_baseline(program):
    scenario = load_scenario(reporting(program, fault("crash", ["0"], at_s=40, until_s=50)))
    result = run(scenario, runtime="inproc", baseline=True)
    summary, packets = result.summary, result.packets().to_pylist()
    (crash,) = summary["faults"]
    assert (summary["generated"], summary["dropped"]) == (200, {"fault": 20})
    assert [crash[phase]["delivery_ratio"] for phase in ("before", "during", "after")] == [1, 0, 1]
    assert (crash["baseline"]["during"]["delivery_ratio"], crash["recovery_s"]) == (1, 0)
    assert {(row["origin"], row["destination"]) for row in packets} == {("1", "0"), ("2", "0")}
    assert summary["per_node"][1]["outage_s"] == pytest.approx([40.1, 50.1], abs=0.001)
    assert summary["per_node"][0]["longest_silence_s"] == pytest.approx(10.9, abs=0.001)
    assert [node["role"] for node in summary["per_node"]] == ["root", "leaf", "leaf"]
    assert summary["network"]["frames_by_content"] == {"data": 200}


def test_a_stack_that_stays_silent_after_a_fault_has_not_recovered(program):
    scenario = reporting(program, fault("crash", ["2"], at_s=20, until_s=25))
    scenario["serial"] = [
        each for each in scenario["serial"] if each["node"] == "1" or not 20 < each["at_s"] < 60
    ]
    (crash,) = run(load_scenario(scenario), runtime="inproc").summary["faults"]
    assert crash["after"]["delivery_ratio"] == 1
    assert crash["recovery_s"] == pytest.approx(60 - 25, abs=3)


def test_a_sweep_has_their_figures(program):
    file = scenario_file(reporting(program, fault("crash", ["2"], until_s=200)))
    assert main(["sweep", str(file), "--vary=fault.1.at_s=0,50", "--seeds=1", "--out=out"]) == 0
    rows = csv.DictReader(Path("out/points.csv").read_text().splitlines())
    found = [(row["delivered"], row["never_joined"], bool(row["formed_s"])) for row in rows]
    assert found == [("100", "1", False), ("150", "0", True)]


def test_a_test_sees_them_as_it_goes(program):
    with Network(reporting(program)) as net:
        net.run(5)
        assert (net.summary()["delivered"], len(net.packets())) == (10, 10)
        net.run(5)
        assert net.summary()["delivered"] == 20
    assert len(net.packets()) == 20


def test_without_tshark_the_run_says_what_is_missing_and_has_the_same_digest(
    program, capsys, monkeypatch
):
    file = str(scenario_file(reporting(program)))
    whole = run(load_scenario(file), runtime="inproc").summary
    monkeypatch.setenv("PATH", "")
    assert main(["run", file, "--runtime=inproc", "--out=bare"]) == 0
    formed, delivered, _ = capsys.readouterr().out.splitlines()[:3]
    assert formed.startswith("The network formed: all 3 nodes joined")
    assert "tshark is not installed" in delivered
    assert "apt-get install tshark" in delivered
    assert load_result("bare").summary["digest"] == whole["digest"]


def test_a_run_that_was_stored_without_its_packets_gains_them_as_it_opens(program):
    scenario = load_scenario(reporting(program, fault("crash", ["0"], at_s=40, until_s=50)))
    new = run(scenario, runtime="inproc", out="new")
    shutil.copytree("new", "old", ignore=shutil.ignore_patterns("packets", "status.log"))
    summary = json.loads(Path("new/summary.json").read_text())
    del summary["network"]
    for owner in (summary, *summary["per_node"]):
        owner |= {"generated": 0, "delivered": 0, "dropped": {}}
    Path("old/summary.json").write_text(stored := json.dumps(summary))
    old = load_result("old")
    assert json.loads(json.dumps(old.summary)) == json.loads(json.dumps(new.summary))
    assert old.packets().to_pylist() == new.packets().to_pylist()
    assert Path("old/summary.json").read_text() == stored
