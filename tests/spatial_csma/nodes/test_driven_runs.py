"""Nodes that come and go, lines at their own instant, inputs, and a script that judges a run."""

import re
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from air_interface.errors import InputError, RunError
from spatial_csma import load_result, load_scenario
from spatial_csma.cli import main
from spatial_csma.running import execute, summarise
from spatial_csma.testing import Network
from tests.support.nodes import fault, levels_file, line

BOARD = """
from node_agent.nodes.macs.csma_ca import CsmaCa

class Board(CsmaCa):
    lit = 0

    def setup(self):
        super().setup()
        self.node.print(type(self).__name__, "has", self.node.flash.decode() or "nothing")

    def on_line(self, line):
        if line.startswith("save "):
            self.node.save(line[5:].encode())
        self.node.print("echo", line, self.lit)
        self.node.print("Done")

    def on_input(self, name, value):
        self.lit = value
        self.node.report("leds", str(value))
        return name == "button"

    def on_frame(self, frame):
        self.node.print("heard", len(frame.data))
        return super().on_frame(frame)

class Other(Board):
    pass
"""


def boards(count=0, **keys):
    Path("board.py").write_text(BOARD)
    usual = {"duration_s": 5, "traffic": {"interval_s": 0.01}, "mac": {"policy": "board.py:Board"}}
    return {"nodes": {"count": count, "drift_ppm": 40}} | usual | keys


def replayed(folder):
    return summarise(load_scenario(Path(folder, "scenario.toml")))


def test_lines_come_once_and_in_order_and_an_action_takes_effect_at_their_instant():
    with Network(boards(3)) as net:
        seen, typed_at = [], []
        for printed in net.lines(0.2):
            assert net.time_us == printed.time_us
            seen.append(printed)
            if printed.line.startswith("heard") and len(typed_at) < 5:
                net.type("2", "now")
                typed_at.append(printed.time_us)
        assert net.time_s == 0.2
        assert [each.time_us for each in seen if each.line == "echo now 0"] == typed_at
        assert len(set(typed_at)) == 5
        net.run(0.1)
        seen += net.lines(0)
        assert [each.time_us for each in seen] == sorted(each.time_us for each in seen)
        assert [each.line for each in seen if each.node == "0"] == net.console("0")
        assert seen[-1].time_s > 0.2


def test_a_command_returns_its_answer_with_no_time_passing():
    with Network(boards(2)) as net:
        net.run(0.5)
        assert net.command("1", "a") == ["echo a 0", "Done"]
        assert net.command("1", "b", until="echo") == ["echo b 0"]
        assert net.time_s == 0.5
        with pytest.raises(RunError, match=r"node '1' did not print 'never' by 0\.75 s"):
            net.command("1", "c", until=re.compile("never"), timeout_s=0.25)


def test_a_button_lights_an_led_until_it_is_released():
    with Network(boards(2), out="run") as net:
        net.run(0.5)
        net.press("1", 0.25)
        assert net.command("1", "a")[0] == "echo a 1"
        assert (net.leds("1"), net.leds("0")) == (1, 0)
        net.run(0.5)
        assert net.leds("1") == 0
        assert net.statuses() == [(0.5, "1", "leds", "1"), (0.75, "1", "leds", "0")]
        assert net.statuses() == []
    assert Path("run/status.log").read_text() == "0.500000\t1\tleds\t1\n0.750000\t1\tleds\t0\n"
    assert main(["replay", "run", "--out", "again"]) == 0


@pytest.mark.report
@pytest.mark.parametrize("runtime", ["inproc", "processes"])
def test_nodes_come_and_go_and_the_stored_run_replays(runtime):
    children = set(psutil.Process().children())
    with Network(boards(), out="run", runtime=runtime) as net:
        net.add("sink", 0, 0)
        net.run(0.1)
        net.add(7, 5, 0)
        assert net.command(7, "save this") == ["echo save this 0", "Done"]
        net.run(0.2)
        net.remove(7)
        assert net.nodes == ["sink"]
        with pytest.raises(InputError, match="node '7' is down"):
            net.type(7, "anybody?")
        net.run(0.2)
        net.add(7, 6, 1, keep_flash=True)
        net.remove(7)
        net.add(7, 500, 0, policy="board.py:Other")
        net.run(0.2)
        assert (net.nodes, net.position(7)) == (["sink", "7"], (500, 0, 0))
        boots = [text for text in net.console(7) if " has " in text]
        assert boots == ["Board has nothing", "Board has this", "Other has nothing"]
        packets = net.packets().to_pylist()
    assert {row["born_us"] // 100_000 for row in packets} == {1, 2, 5, 6}
    assert {row["born_us"] // 100_000 for row in packets if row["fate"] == "delivered"} == {1, 2}
    assert set(psutil.Process().children()) <= children
    Path("board.py").unlink()
    assert [node["id"] for node in load_result("run").summary["per_node"]] == ["sink", "7"]
    assert main(["replay", "run", "--out", "again"]) == 0


NODES = st.sampled_from("0123")
ACTIONS = st.one_of(
    st.tuples(st.just("add"), NODES, st.integers(0, 30), st.integers(0, 30)),
    st.tuples(st.sampled_from(["remove", "crash", "restart", "press"]), NODES),
    st.tuples(st.sampled_from(["type", "command"]), NODES, st.sampled_from(["a", "save b"])),
    st.tuples(st.just("move"), NODES, st.integers(0, 60), st.integers(0, 60)),
    st.tuples(st.just("run"), st.sampled_from([0, 1e-6, 0.0007, 0.03])),
    st.tuples(st.just("line"), st.integers(1, 4)),
    st.tuples(st.just("begin_fault"), st.sampled_from(["frame-loss", "jammer"])),
)


@settings(max_examples=40)
@given(st.integers(0, 2), st.lists(ACTIONS, min_size=5, max_size=25))
def test_whatever_a_test_does_its_stored_scenario_repeats(tmp_path_factory, count, actions):
    folder, faults = tmp_path_factory.mktemp("driven") / "run", [fault("frame-loss", at_s=0.02)]
    scenario = boards(count, fault=faults, serial=[{"line": "hi", "every_boot": True}])
    with Network(scenario, out=folder) as net:
        net.add("first", 3, 3)
        net.add("second", 9, 3)
        for name, *arguments in actions:
            try:
                if name == "line":
                    list(zip(range(*arguments), net.lines(0.05), strict=False))
                else:
                    getattr(net, name)(*arguments)
            except InputError as error:
                assert re.search("no node|is down|in the run", str(error))
    assert replayed(folder)["digest"] == load_result(folder).summary["digest"]


def test_a_measured_site_takes_only_its_own_nodes():
    keys = {"channel": {"measurements": levels_file(line(3)), "fading": "none"}}
    with Network(boards(**keys), out="run") as net:
        assert net.site_nodes == ["0", "1", "2"]
        net.add(2)
        net.run(0.1)
        net.add(0)
        net.add(1)
        with pytest.raises(InputError, match="has no node '9'"):
            net.add(9)
        net.run(0.5)
        ratios = {each["id"]: each["delivery_ratio"] for each in net.summary()["per_node"]}
    assert ratios["0"] == 0 < ratios["1"]
    assert replayed("run")["digest"] == load_result("run").summary["digest"]


def test_a_fault_may_name_a_node_that_is_added_later_or_never():
    faults = [fault("crash", ["b"], at_s=0.2, until_s=0.3), fault("crash", ["c"])]
    with Network(boards(fault=faults), out="run") as net:
        net.add("a", 0, 0)
        net.add("b", 1, 0)
        boots = [each.time_s for each in net.lines(0.5) if each[1:] == ("b", "Board has nothing")]
    assert boots == [0, 0.3]
    warnings = [each["message"] for each in load_result("run").summary["warnings"]]
    assert "fault[2] names node 'c', which was never added" in warnings


def test_a_fault_begins_and_ends_when_a_test_says():
    with Network(boards(2, layout={"density": 1})) as net:
        net.run(0.2)
        loss = net.begin_fault("frame-loss", probability=1)
        net.run(0.2)
        net.add("far", 900, 0, to="")
        net.end_fault(loss)
        net.run(0.2)
        heard = {each.time_us // 200_000 for each in net.lines(0) if "heard" in each.line}
        with pytest.raises(InputError, match="'surge' must be planned"):
            net.begin_fault("surge")
    assert heard == {0, 2}


def test_a_node_that_would_change_a_told_route_is_refused():
    with Network(boards(routing={"policy": "static"}, channel={"fading": "none"})) as net:
        net.add("sink", 0, 0)
        net.add("leaf", 300, 0)
        with pytest.raises(InputError, match="change the route or the sink that node 'leaf'"):
            net.add("relay", 150, 0)
        assert net.nodes == ["sink", "leaf"]


def added(node, at_s, **keys):
    return {"node": node, "at_s": at_s, "position": [1, 1], **keys}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"add": [added("0", 1)]}, r"add\[1\]: node '0' is in the run already at 1 s"),
        ({"add": [added("a", 2), added("b", 1)]}, "must be in order of at_s"),
        ({"add": [{"node": "a"}]}, r"add\[1\].position is missing"),
        ({"add": [added("a", 2)], "remove": [{"node": "a", "at_s": 1}]}, "is not in the run at 1"),
        ({"remove": [{"node": "z"}]}, r"remove\[1\].node: there is no node 'z'"),
        ({"remove": [{"node": "1"}], "add": [added("1", 1, channel=3)]}, "keeps the channel"),
        ({"add": [added("a", 1)], "node": [{"ids": ["a"]}]}, r"put its keys in \[\[add\]\]"),
        ({"input": [{"node": "1"}]}, "exactly one of name, hex and line"),
        ({"input": [{"node": "1", "hex": "c0"}]}, "needs a node that has `firmware`"),
        ({"node": [{"ids": ["1"], "serial_port": 0}]}, "serial_port, which needs `firmware`"),
    ],
)
def test_tables_that_contradict_each_other_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario(boards(2, **keys))


def test_a_run_with_no_node_is_refused():
    with pytest.raises(InputError, match=r"nodes\.count is 0"):
        summarise(load_scenario(boards()))


def judged(script, runtime, out, **keys):
    scenario = replace(load_scenario(boards(2, layout={"density": 1}, **keys)), judge=script)
    return execute(scenario, runtime, out=out, report=False)


def test_a_script_judges_a_run_alike_in_every_runtime():
    def script(net):
        net.run(0.05)
        net.add("late", 2, 0)
        net.command("late", "hello")
        if not any("heard" in each.line for each in net.lines(0.3) if each.time_s > 0.2):
            net.fail("nobody was heard")

    passed = [judged(script, runtime, runtime).summary for runtime in ("inproc", "processes")]
    assert passed[0]["digest"] == passed[1]["digest"]
    assert (passed[0]["status"], passed[0]["violations"]) == ("complete", [])
    assert (passed[0]["nodes"], 0.2 < passed[0]["duration_s"] < 0.35) == (3, True)
    assert "late" not in Path("inproc/scenario.toml").read_text()
    failed = judged(script, "inproc", "failed", fault=[fault("crash", ["0"], at_s=0.1)])
    assert [(v["kind"], v["time_s"]) for v in failed.summary["violations"]] == [("test", 0.35)]


def test_a_broken_script_leaves_a_failed_run():
    result = judged(lambda net: (net.run(0.1), net.type("nobody", "x")), "inproc", "run")
    assert result.summary["status"] == "failed"
    assert "no node 'nobody'" in result.summary["error"]
