"""`sensing` under faded control with no knowledge: the table of docs/macs.md.

Run from the checkout: python -m benchmarks.sensing [--grenoble K7 LINKS] [--walk TRACE]
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import spatial_csma
from benchmarks.greedy import write_ring
from spatial_csma.experiments.points import pack
from spatial_csma.experiments.workers import open_workers, run_all
from spatial_csma.slotted.theory.capacity import capacity

Keys = dict[str, Any]

EXAMPLES = Path(__file__).parent.parent / "examples"
NO_ORACLE = {"mac.policy": "sensing", "channel.control": "faded", "channel.knowledge": "none"}
SHADOWED = {"channel.shadowing_db": 8, "channel.snr_db": 40, "channel.interference": "all"}
CROWD = {"layout.links": 18, "layout.density": 50}
SLOTS = {0.5: 4000, 0.8: 10_000}


def ring(folder: Path) -> Keys:
    lengths = {"channel.close_in_radius": 1.2, "channel.link_distance": 0.9}
    return {"layout.file": write_ring(8, folder)} | lengths


def at_share(keys: Keys, share: float, slots: int) -> spatial_csma.Scenario:
    rate = share * capacity(spatial_csma.load_scenario("paper", keys).world)["sir"]
    return spatial_csma.load_scenario(
        "paper", keys | NO_ORACLE | {"traffic.rate": rate, "slots": slots}
    )


def cases(options: argparse.Namespace, folder: Path) -> Iterator[tuple[str, spatial_csma.Scenario]]:
    sites = [("ring of 8", ring(folder)), ("crowd of 18", CROWD)]
    if options.grenoble:
        files = dict(zip(("channel.measurements", "layout.file"), options.grenoble, strict=True))
        rules = {"channel.sir_threshold_db": 6, "channel.interference": "all"}
        sites.append(("Grenoble", files | rules))
    sites += [("8 dB of shadowing", SHADOWED | {"seed": seed}) for seed in range(1, 21)]
    for share, slots in SLOTS.items():
        for name, keys in sites:
            yield f"{name} at {share:.0%}", at_share(keys, share, slots)
    walk = NO_ORACLE | {"channel.knowledge_delay_slots": 0, "slots": 20_000}
    yield "walkers.toml", spatial_csma.load_scenario(EXAMPLES / "site/walkers.toml", walk)
    if options.walk:
        radio = {"radio.preset": "802.15.4", "channel.link_distance": 10}
        trace = {"layout.mobility": options.walk, "channel.interference": "all"}
        yield "the walk", spatial_csma.load_scenario("paper", walk | radio | trace)


def recovery_slots(keys: Keys, folder: Path) -> int | None:
    scenario = spatial_csma.load_scenario(EXAMPLES / "jammer.toml", keys)
    result = spatial_csma.run(scenario, runtime="inproc", out=tempfile.mkdtemp(dir=folder))
    recovery: int | None = result.summary["faults"][0]["recovery_slots"]
    return recovery


def main(options: argparse.Namespace, folder: Path) -> None:
    outcomes = defaultdict(list)
    with open_workers() as workers:
        tasks = ((label, pack(scenario)) for label, scenario in cases(options, folder))
        for label, outcome in run_all(workers, tasks):
            outcomes[label].append(outcome)
    for label, runs in outcomes.items():
        queues = sorted(run["mean_queue"] for run in runs)
        stable = sum(run["verdict"] == "stable" for run in runs)
        print(
            f"{label:<28} mean queue: median {median(queues):.2f}, highest",
            ", ".join(f"{queue:.2f}" for queue in queues[-3:]),
            f"; stable: {stable} of {len(runs)}",
        )
    for seed in range(1, 4):
        macs = {
            "sensing": NO_ORACLE,
            "spatial-csma": {},
            "max-weight": {"mac.policy": "max-weight"},
        }
        slots = {mac: recovery_slots(keys | {"seed": seed}, folder) for mac, keys in macs.items()}
        print(f"slots to recover from the jammer, seed {seed}: {slots}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grenoble", nargs=2, metavar=("K7", "LINKS"))
    parser.add_argument("--walk", metavar="TRACE")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args(), Path(scratch))
