"""A user's MAC and routing in one file: run, logged and debugged, in one process and in several."""

import json
import shlex
import subprocess
import time
from pathlib import Path

import pytest

from spatial_csma import load_scenario
from spatial_csma.running import summarise
from tests.support.commands import ROOT
from tests.support.node_files import scenario_file
from tests.support.nodes import fault, line, nodes_scenario

PAUSE_S = 7  # patience is 6 s
MINE = (ROOT / "spatial_csma/starters/my_node_mac.py").read_text()
MINE += """
from node_agent.nodes import Routing

class Downhill(Routing):
    def next_hop(self, packet):
        return self.node.address - 1

class Listener(Mac):
    def on_frame(self, frame):
        pass

    def setup(self):
        self.node.listen()
"""


def scenario(mac="MyMac"):
    Path("mine.py").write_text(MINE)
    keys = {"mac__policy": f"mine.py:{mac}", "routing__policy": "mine.py:Downhill"}
    keys |= {"duration_s": 2, "traffic__interval_s": 0.1, "timing__timeout_s": 3}
    keys["fault"] = [fault("crash", ["1"], at_s=0.5, until_s=0.6)]
    return scenario_file(nodes_scenario(line(3), **keys))


def debugged(cli, file, runtime, first, pause_s=0, then=""):
    launcher = cli.start("run", file, f"--runtime={runtime}", "--debug-link=1", "--json")
    assert any("Node '1' waits" in each for each in launcher.stderr)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(shlex.split(launcher.stderr.readline()), **pipes) as pdb:
        pdb.stdin.write(first)
        pdb.stdin.flush()
        time.sleep(pause_s)
        shown, _ = pdb.communicate(f"{then}quit\n", 60)
    assert cli.json_of(launcher)["digest"] == summarise(load_scenario(file))["digest"]
    return shown


def test_one_file_gives_one_digest_and_one_log(cli):
    runs = [
        cli.json("run", scenario(), f"--runtime={name}", "--log-link=1", f"--out={name}")
        for name in ("inproc", "processes")
    ]
    assert runs[0]["digest"] == runs[1]["digest"]
    assert runs[0]["per_node"][2]["delivery_ratio"] > 0.8
    logs = [Path(name, "messages.log").read_text() for name in ("inproc", "processes")]
    assert logs[0] == logs[1]
    boots = [each for each in logs[0].splitlines() if '"boot"' in each]
    assert [each.split("  ")[0] for each in boots] == ["start", "0.600000 s"]
    assert json.loads(boots[0].partition("gets ")[2])["routing"] == {"policy": "mine.py:Downhill"}


@pytest.mark.parametrize("runtime", ["inproc", "processes"])
def test_pdb_stops_in_the_mac_also_after_a_crash_fault(cli, runtime):
    done = 1 + [each.strip() for each in MINE.splitlines()].index("node.packets.done(packet)")
    first = f"p 'first', self.node.address\nbreak {done}, self.sequence == 20\ncontinue\n"
    shown = debugged(cli, scenario(), runtime, first, PAUSE_S + 2, "p 'then', sent.outcome\n")
    assert all(part in shown for part in ("mine.py(", ")run()", "('first', 1)")), shown
    assert "('then', 'acked')" in shown, shown


def test_pdb_stops_in_a_mac_that_has_no_run(cli):
    shown = debugged(cli, scenario("Listener"), "inproc", "p type(self).__name__\n")
    assert all(part in shown for part in ("mine.py(", ")setup()", "'Listener'")), shown
