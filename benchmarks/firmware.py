"""Nodes in C beside Python, and stacks that you have built. A miss exits with 1.

python -m benchmarks.firmware [node.cooja ...] [ot-cli-ftd ...]
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

from benchmarks.measures import Figures
from benchmarks.sections import print_medians
from spatial_csma.testing import Network
from tests.support.c_nodes import STARTER

_FORMING = (
    "dataset networkkey 00112233445566778899aabbccddeeff",
    "dataset commit active",
    "ifconfig up",
    "thread start",
)


def _measured(scenario: dict[str, Any]) -> tuple[float, float]:
    """After the warm-up: times real time, and the share of processor time in this process."""
    with Network(scenario) as network:
        network.run(scenario["warm_up_s"])
        processes = [psutil.Process(), *psutil.Process().children()]
        before, began = [sum(each.cpu_times()[:2]) for each in processes], time.perf_counter()
        network.run()
        took_s = time.perf_counter() - began
        used = [
            sum(each.cpu_times()[:2]) - was for each, was in zip(processes, before, strict=True)
        ]
    return (scenario["duration_s"] - scenario["warm_up_s"]) / took_s, used[0] / sum(used)


def starters() -> Figures:
    keys = {"duration_s": 300, "warm_up_s": 1, "nodes": {"count": 20}}
    keys |= {"traffic": {"interval_s": 0.5}, "routing": {"policy": "static"}}
    before, in_c, after = (
        _measured(keys | {"mac": {"policy": STARTER + end}})[0]
        for end in (".py:MyMac", ".c", ".py:MyMac")
    )
    yield "20 nodes, in C: times real time", in_c, ""
    yield "time in C / in Python", (before + after) / 2 / in_c, "at most 2"


def _stack(path: str) -> Callable[[], Figures]:
    """Nodes at random, several hops across, once their network has formed."""
    is_contiki = path.endswith(".cooja")
    nodes = {"count": 50 if is_contiki else 20, "firmware": path, "drift_ppm": 20}
    scenario = {"duration_s": 900, "warm_up_s": 600, "nodes": nodes, "layout": {"density": 0.0002}}
    if not is_contiki:
        pings = [{"at_s": at_s, "line": "ping ff03::1"} for at_s in range(600, 900, 30)]
        scenario["serial"] = [{"node": "0", "line": "dataset init new"}]
        scenario["serial"] += [{"line": line} for line in _FORMING]
        scenario["serial"] += [each | {"node": "1"} for each in pings]

    def section() -> Figures:
        speed, share = _measured(scenario)
        yield f"{nodes['count']} nodes: times real time", speed, "at least 1"
        yield "share of the time outside the nodes' processes", share, ""

    section.__name__ = Path(path).name
    return section


if __name__ == "__main__":
    met = [print_medians(each) for each in (starters, *map(_stack, sys.argv[1:]))]
    sys.exit(not all(met))
