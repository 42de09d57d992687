"""Nodes in C beside the same MAC in Python. A miss exits with 1.

python -m benchmarks.firmware
"""

import sys
import time
from typing import Any

from benchmarks.measures import Figures
from benchmarks.sections import print_medians
from spatial_csma.testing import Network
from tests.support.c_nodes import STARTER


def _times_real_time(scenario: dict[str, Any]) -> float:
    """After the warm-up, by the wall clock."""
    with Network(scenario) as network:
        network.run(scenario["warm_up_s"])
        began = time.perf_counter()
        network.run()
        took_s = time.perf_counter() - began
    return (scenario["duration_s"] - scenario["warm_up_s"]) / took_s


def starters() -> Figures:
    keys = {"duration_s": 300, "warm_up_s": 1, "nodes": {"count": 20}}
    keys |= {"traffic": {"interval_s": 0.5}, "routing": {"policy": "static"}}
    before, in_c, after = (
        _times_real_time(keys | {"mac": {"policy": STARTER + end}})
        for end in (".py:MyMac", ".c", ".py:MyMac")
    )
    yield "20 nodes, in C: times real time", in_c, ""
    yield "time in C / in Python", (before + after) / 2 / in_c, "at most 2"


if __name__ == "__main__":
    sys.exit(not print_medians(starters))
