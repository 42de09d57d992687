"""Runs of nodes that are killed or lose an agent, and `chaos` and `sweep` as commands."""

import csv
import json
from pathlib import Path

import pytest
import tomli_w

from spatial_csma import load_result
from tests.support.commands import error_line, wait_until
from tests.support.nodes import fault, line, nodes_scenario

FRAGILE = """
from node_agent.nodes.macs.csma_ca import CsmaCa

class Fragile(CsmaCa):
    def on_frame(self, frame):
        if self.node.now < getattr(self, "latest", 0):
            raise ValueError("time ran backwards")
        self.latest = self.node.now
        super().on_frame(frame)
"""


def write_chain(**keys):
    keys = {"routing__policy": "static", "traffic__interval_s": 0.1} | keys
    Path("chain.toml").write_text(tomli_w.dumps(nodes_scenario(line(3), **keys)))


def saved_s():
    summary = Path("run/summary.json")
    return json.loads(summary.read_text())["duration_s"] if summary.exists() else 0


def test_a_killed_run_opens_reports_and_replays(cli):
    write_chain(duration_s=1e6, fault=[fault("crash", [1], at_s=1, until_s=2)])
    process = cli.start("run", "chain.toml", "--runtime=inproc", "--out=run")
    wait_until(lambda: saved_s() > 5, "a summary after the crash")
    process.kill()
    process.wait()
    result = load_result("run")
    summary = result.summary
    assert summary["status"] == "running"
    assert 0 < summary["delivered"] <= len(result.packets())
    assert summary["faults"][0]["during"]["delivery_ratio"] < 0.2
    assert cli.run("report", "run", "--out=report").returncode == 0
    assert "it was killed, or is still going" in Path("report/report.html").read_text()
    assert cli.json("replay", "run")["digest"] == summary["digest"]


def test_a_killed_agent_is_among_the_faults_and_replays(cli):
    write_chain(duration_s=1e6, timing__on_agent_loss="continue")
    process = cli.start("run", "chain.toml", "--out=run")
    wait_until(saved_s, "the first step")
    cli.agent("1").kill()

    def measured():
        return any(
            each["during"] and each["during"]["generated"]
            for each in load_result("run").summary["faults"]
        )

    wait_until(measured, "packets after the loss")
    process.terminate()
    assert "SIGTERM" in cli.finish(process).stderr
    summary = load_result("run").summary
    (loss,) = summary["faults"]
    assert (loss["kind"], loss["nodes"]) == ("agent-lost", ["1"])
    again = cli.json("replay", "run")
    assert again["digest"] == summary["digest"]
    # An agent's loss is known only after its step, across which the draw is interpolated.
    draw = {"power_mw": pytest.approx(loss["during"]["power_mw"], rel=1e-3)}
    assert again["faults"][0]["during"] == loss["during"] | draw


def test_chaos_shrinks_a_bug_to_its_one_fault_which_fails_again(cli):
    Path("fragile.py").write_text(FRAGILE)
    write_chain(duration_s=3, mac__policy="fragile.py:Fragile")
    finished = cli.run("chaos", "chain.toml", "--json", "--out=found")
    failure = json.loads(finished.stdout)["failure"]
    (jump,) = failure["faults"]
    assert (finished.returncode, jump["kind"], len(jump["nodes"])) == (1, "clock-jump", 1)
    assert failure["duration_s"] < 1
    again = cli.run("run", failure["scenario"], "--runtime=inproc")
    assert "time ran backwards" in error_line(again, 1)


def test_chaos_can_fail_on_a_starved_node(cli):
    write_chain(duration_s=3)
    finished = cli.run("chaos", "chain.toml", "--kind=stuck", "--fail-on=starved", "--out=found")
    assert finished.returncode == 1
    assert "with stuck. To see it again" in finished.stdout
    warnings = cli.json("run", "found/scenario.toml", "--runtime=inproc")["warnings"]
    assert "starved" in [warning["kind"] for warning in warnings]


@pytest.mark.report
def test_a_sweep_plots_labels_told_routes_and_keeps_ids_as_text(cli):
    Path("nodes.csv").write_text('id,x,y\nsink,0,0\n"=1+1",10,0\n')
    Path("two.toml").write_text('duration_s = 2\n[nodes]\nfile = "nodes.csv"\n')
    vary = ["--vary=traffic.interval_s=0.01,0.1", "--vary=routing.policy=direct,static"]
    finished = cli.run("sweep", "two.toml", *vary, "--seeds=2", "--out=out")
    assert finished.returncode == 0, finished.stderr
    assert "under static routing, the testbed told the routes" in finished.stdout
    assert "the testbed told the routes" in Path("out/delivery_ratio.svg").read_text()
    for name, column in (("nodes", "node"), ("points", "worst_node")):
        with Path(f"out/{name}.csv").open(encoding="utf-8-sig") as file:
            assert {row[column] for row in csv.DictReader(file)} - {"sink"} == {"'=1+1"}
