"""What survives a real radio? The table and the figure of docs/macs.md.

Run from the checkout: python -m benchmarks.survival [FOLDER_FOR_THE_FIGURE]
"""

import math
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.survival_output import CAPACITY, Table, draw, print_table
from spatial_csma import InputError, load_scenario
from spatial_csma.running import summarise
from spatial_csma.slotted.theory.capacity import capacity

Keys = dict[str, Any]
Figures = dict[str, float]

SEEDS, STEPS, LONGEST_QUEUE = (1, 2, 3), 6, 50
PRESETS = ("802.15.4", "802.11a")
SCENARIO = Path(__file__).parents[1] / "examples" / "survival.toml"

_TOLD = {"channel.knowledge": "distances"}
_IDEAL = _TOLD | {"channel.control": "ideal"}
_PAPER = {"channel.shadowing_db": 0, "channel.interference": "close-in", "radio.noise_dbm": -200}
AIRS: dict[str, Keys] = {
    "The paper's air": _IDEAL | _PAPER,
    "+ shadowing": _IDEAL,
    "+ faded control": _TOLD,
    "+ no knowledge": {},
}
# Each MAC's settings, of which the best one counts.
MACS: dict[str, list[Keys]] = {
    "Spatial CSMA": [{"mac.policy": "spatial-csma"}],
    "Q-CSMA": [{"mac.policy": "q-csma"}],
    "greedy": [{"mac.policy": "greedy"}],
    "Aloha": [{"mac.policy": "aloha", "mac.access": n / 10} for n in range(2, 8)],
    "learning": [{"mac.policy": f"{SCENARIO.parent}/macs/learning.py:Learning"}],
    "sensing": [{"mac.policy": "sensing"}],
    "sensing, 16 mini-slots": [{"mac.policy": "sensing", "mac.params.mini_slots": 16}],
}


def summary_of(keys: Keys) -> dict[str, Any]:
    scenario = load_scenario(SCENARIO, keys)
    return summarise(scenario, scenario.air.experiments.fastest_runtime(scenario))


@cache
def capacity_of(air: str, seed: int) -> float:
    return float(capacity(load_scenario(SCENARIO, AIRS[air] | {"seed": seed}).world)["sir"])


def highest_rate(keys: Keys, high: float) -> float:
    """By bisection: the most that every link carries with a mean queue within the limit."""
    low = 0.0
    for _ in range(STEPS):
        rate = (low + high) / 2
        links = summary_of(keys | {"traffic.rate": rate})["per_link"]
        carried = max(link["mean_queue"] for link in links) <= LONGEST_QUEUE
        low, high = (rate, high) if carried else (low, rate)
    return low


def on_preset(keys: Keys, preset: str) -> Figures:
    summary = summary_of(keys | {"radio.preset": preset})
    payload_bytes = summary["airtime"]["payload_bytes"]
    return {
        "kbit/s": keys["traffic.rate"] * 8 * payload_bytes / summary["slot_ms"],
        "mJ per packet": summary["energy"]["mj_per_packet"] or math.nan,
    }


def measure(mac: str, air: str, seed: int) -> Figures:
    tried = [AIRS[air] | choice | {"seed": seed} for choice in MACS[mac]]
    rates = [highest_rate(keys, capacity_of(air, seed)) for keys in tried]
    best = tried[rates.index(max(rates))] | {"traffic.rate": max(rates)}
    charged = {preset: on_preset(best, preset) for preset in PRESETS}
    return {"Packets per slot": max(rates)} | {
        f"{unit}, {preset}": charged[preset][unit]
        for unit in charged[PRESETS[0]]
        for preset in PRESETS
    }


def fingerprint(mac: str, air: str) -> str | None:
    """Airs on which a MAC does just the same need one measurement. None if it is refused."""
    try:
        return str(summary_of(AIRS[air] | MACS[mac][0] | {"slots": 500})["digest"])
    except InputError as error:
        print(error, file=sys.stderr)
        return None


def mean_capacity(air: str) -> float:
    return fmean(capacity_of(air, seed) for seed in SEEDS)


def main(folder: Path) -> None:
    table: Table = {}
    cells = {(mac, air): same for mac in MACS for air in AIRS if (same := fingerprint(mac, air))}
    distinct = {(mac, same): (mac, air) for (mac, air), same in cells.items()}
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        futures = {
            key: [pool.submit(measure, *cell, seed) for seed in SEEDS]
            for key, cell in distinct.items()
        }
        for (mac, air), same in cells.items():
            runs = [future.result() for future in futures[mac, same]]
            print(mac, air, runs, file=sys.stderr)
            for name in runs[0]:
                known = [run[name] for run in runs if not math.isnan(run[name])]
                table.setdefault(name, {})[mac, air] = fmean(known or [math.nan])
    table["Packets per slot"] |= {(CAPACITY, air): mean_capacity(air) for air in AIRS}
    print_table(table, list(AIRS))
    draw(table, list(AIRS), folder)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "docs/images"))
