import json
import shlex
from pathlib import Path

import pytest

from spatial_csma import load_scenario
from spatial_csma.cli import main
from tests.support.in_process import json_of
from tests.support.nodes import fault, finished, line, nodes_scenario, star


def test_the_command_that_new_prints_delivers(capsys):
    assert main(["new", "--nodes", "my mac.py"]) == 0
    program, *arguments = shlex.split(capsys.readouterr().out.splitlines()[1])
    summary = json_of(*arguments)
    assert (program, summary["policy"]) == ("spatial-csma", "my mac.py:MyMac")
    assert summary["delivered"] == summary["generated"] > 30
    assert summary["warnings"] == summary["violations"] == []


@pytest.mark.parametrize("levels", [line(5), star(5, hidden=True)], ids=["line", "hidden"])
def test_the_starter_forwards_and_gets_over_lost_acks(levels):
    main(["new", "--nodes", "my_mac.py"])
    keys = {"mac__policy": "my_mac.py:MyMac", "routing__policy": "static", "duration_s": 20}
    keys |= {"traffic__interval_s": 0.5, "fault": [fault("ack-loss", probability=0.2)]}
    summary = finished(levels, **keys).summary()
    assert summary["delivery_ratio"] > 0.98
    assert summary["duplicates"] < 0.1 * summary["delivered"]


@pytest.mark.parametrize("command", [["run", "--runtime=kernel"], ["capacity"]], ids=str)
def test_what_is_only_for_links_refuses_nodes_by_name(command, capsys):
    assert main([*command, "--set=nodes.count=3"]) == 2
    (error,) = capsys.readouterr().err.splitlines()
    assert "nodes" in error
    assert command[-1].removeprefix("--runtime=") in error
    assert list(Path().iterdir()) == []


def test_an_outside_node_is_told_the_defaults_and_the_routes_of_a_built_in_program():
    keys = {"routing__policy": "static", "node": [{"ids": ["2"], "device": True}]}
    _, ours, outside = load_scenario(nodes_scenario(line(3), **keys)).world.programs
    assert outside == ours._replace(routes=((0, 1),))


def test_a_nodes_messages_are_logged_in_pairs_with_their_true_times():
    keys = ["--set=nodes.count=3", "--set=duration_s=2", "--set=traffic.interval_s=0.5"]
    json_of("run", *keys, "--runtime=inproc", "--log-link=1", "--out=run")
    rows = [each.split("  ", 2) for each in Path("run/messages.log").read_text().splitlines()]
    moments, members, texts = zip(*rows, strict=True)
    gets, sends = ([json.loads(text[5:]) for text in texts[n::2]] for n in (0, 1))
    assert set(members) == {"node 1"}
    assert [each["seq"] for each in gets] == [each["seq"] for each in sends]
    assert [each["type"] for each in gets[:4]] == ["boot", "start", "generated", "sent"]
    assert moments[2::2] == tuple(f"{(e['now'] - gets[1]['now']) / 1e6:.6f} s" for e in gets[1:])
