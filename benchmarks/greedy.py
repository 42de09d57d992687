"""`greedy` beside Spatial CSMA: the tables of docs/macs.md.

Run from the checkout: python -m benchmarks.greedy [INTEL_LAB_LAYOUT]
"""

import math
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

from spatial_csma import load_scenario
from spatial_csma.experiments.points import pack
from spatial_csma.experiments.workers import open_workers, run_all
from spatial_csma.slotted.theory.capacity import capacity

POLICIES = ("greedy", "spatial-csma")
SHARES = (0.5, 0.8, 0.95)


def at_shares_of_capacity(
    name: str, keys: dict[str, Any]
) -> Iterator[tuple[str, dict[str, Any], int]]:
    found = capacity(load_scenario("paper", keys).world)
    for share in SHARES:
        label = f"{name} ({found['links']} links, capacity {found['sir']:.3f}) at {share:.0%}"
        yield label, keys | {"traffic.rate": share * found["sir"]}, 1


def write_ring(links: int, folder: Path) -> Path:
    """Neighbours are one unit apart."""
    radius = 1 / (2 * math.sin(math.pi / links))
    angles = [k * math.tau / links for k in range(links)]
    file = folder / f"ring-{links}.csv"
    file.write_text("".join(f"{radius * math.cos(a)},{radius * math.sin(a)}\n" for a in angles))
    return file


def cases(folder: Path) -> Iterator[tuple[str, dict[str, Any], int]]:
    """A label, the keys, and how many seeds."""
    for rate in (0.2, 0.3, 0.33):
        yield f"paper at {rate}", {"traffic.rate": rate}, 8
    loss = {"fault": [{"kind": "control-loss", "probability": 0.1}], "slots": 20_000}
    for rate in (0.2, 0.3):
        yield f"paper at {rate}, 20,000 slots", {"traffic.rate": rate, "slots": 20_000}, 1
        yield f"paper at {rate}, 20,000 slots, 10% loss", loss | {"traffic.rate": rate}, 1
    for seed in range(1, 21):
        yield from at_shares_of_capacity(f"layout {seed}", {"layout.side": 13, "layout.seed": seed})
    for links in (6, 8):
        ring = {"layout.file": write_ring(links, folder), "channel.close_in_radius": 1.2}
        yield from at_shares_of_capacity("ring", ring | {"channel.link_distance": 0.9})
    yield from at_shares_of_capacity("crowd", {"layout.links": 18, "layout.density": 50})
    for file in sys.argv[1:]:
        lab = {"layout.file": file, "channel.link_distance": 0.5, "channel.close_in_radius": 7}
        lab["channel.interference"] = "all"
        yield "Intel lab at 0.2", lab, 1
        yield from at_shares_of_capacity("Intel lab", lab)


def main(folder: Path) -> None:
    listed, outcomes = list(cases(folder)), defaultdict(list)
    tasks = (
        (
            (label, policy),
            pack(
                load_scenario(
                    "paper", {"slots": 100_000, "seed": seed, "mac.policy": policy} | keys
                )
            ),
        )
        for label, keys, seeds in listed
        for policy in POLICIES
        for seed in range(1, seeds + 1)
    )
    with open_workers() as workers:
        for tag, outcome in run_all(workers, tasks):
            outcomes[tag].append(outcome)
    print(f"mean queue (* unstable), throughput, control frames per slot: {' | '.join(POLICIES)}")
    for label, _, _ in listed:
        cells = []
        for runs in (outcomes[label, policy] for policy in POLICIES):
            mark = "*" if any(run["verdict"] == "unstable" for run in runs) else " "
            queue, frames = (
                fmean(run[key] for run in runs) for key in ("mean_queue", "control_frames_per_slot")
            )
            carried = fmean(run["throughput"] for run in runs)
            cells.append(f"{queue:8.2f}{mark} {carried:.3f} {frames:5.1f}")
        print(f"{label:<48}{' | '.join(cells)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
