"""A scenario of nodes for runs of the real command, and users' own files for it."""

import json
from pathlib import Path

import tomli_w

from tests.support.commands import wait_until
from tests.support.nodes import fault, line, nodes_scenario

FOR_EVER = "--duration=1e8"
ABSENCES = [
    fault("crash", [3], at_s=0, until_s=0.55),
    fault("late-join", [2], at_s=0.3),
    fault("crash", [1], at_s=1, until_s=1.000001),
    fault("freeze", [2], at_s=1.5, until_s=2.25),
    fault("leave", [3], at_s=2.5),
]
OWN_FILES = """
from node_agent.nodes import Routing
from node_agent.nodes.macs.csma_ca import CsmaCa

class Talks(CsmaCa):
    def on_line(self, line):
        while line == "spin":
            pass
        self.node.print(line, self.node.random())

class Downhill(Routing):
    def next_hop(self, packet):
        while self.settings.get("spins") and packet.origin != self.node.address:
            pass
        return self.node.address - 1
"""
MAC, ROUTING = "own.py:Talks", "own.py:Downhill"


def chain(own_files=False, **keys):
    """Four nodes in a line, which collect to the first. It gives the file's name."""
    usual = {"duration_s": 3, "traffic__interval_s": 0.2, "nodes__drift_ppm": 40}
    usual["routing__policy"] = "static"
    if own_files:
        Path("own.py").write_text(OWN_FILES)
        usual |= {"mac__policy": MAC, "routing__policy": ROUTING}
        usual["serial"] = [{"node": 1, "at_s": 0.1, "line": "hello"}]
    Path("chain.toml").write_text(tomli_w.dumps(nodes_scenario(line(4), **usual | keys)))
    return "chain.toml"


def digest_in_process(*arguments):
    """With no command, and so with no report to wait for."""
    from spatial_csma import load_scenario
    from spatial_csma.running import summarise

    return summarise(load_scenario(*arguments))["digest"]


def seconds_flushed(folder):
    summary = Path(folder) / "summary.json"
    return json.loads(summary.read_text())["duration_s"] if summary.exists() else 0


def wait_for_more(folder):
    """Until a later time than the present one has been stored."""
    before = seconds_flushed(folder)
    wait_until(lambda: seconds_flushed(folder) > before, f"more than {before} s in {folder}")
