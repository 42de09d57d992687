"""Which runs the figures need, and what they measured."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from air_interface.errors import RunError
from spatial_csma.experiments.points import pack
from spatial_csma.experiments.sweep.means import mean_and_margin
from spatial_csma.experiments.workers import Workers, run_all
from spatial_csma.results.figures import Outcome
from spatial_csma.running import summarise
from spatial_csma.slotted.air import load_paper
from spatial_csma.slotted.results.summary import LinkSummary
from spatial_csma.slotted.theory.capacity import capacity

Overrides = dict[str, Any]
Curve = tuple[str, str, float]
"""A curve is named by its figure, its name in that figure, and its rate."""

# Figure 1a of Swamy, Ganti and Jagannathan (NCC 2015): the mean queue by arrival rate.
# fmt: off
PUBLISHED = {
    "spatial-csma": {
        0.05: 1.57, 0.1: 2.9651, 0.15: 5.09, 0.2: 9.28, 0.21: 10.27, 0.22: 10.95, 0.23: 12.43,
        0.24: 13.79, 0.25: 17.15, 0.26: 19.07, 0.27: 25.3, 0.28: 25.5, 0.29: 35.42, 0.3: 52.9,
        0.31: 79.1, 0.32: 103.3, 0.33: 235.2,
    },
    "q-csma": {
        0.05: 4.35, 0.1: 9.26, 0.15: 20.85, 0.2: 76.39, 0.21: 170.05, 0.22: 241.6, 0.23: 313.7,
    },
}
# fmt: on
LAYOUTS = 20
_MQTT_SLOTS = 300
# The paper's figures are for Algorithm 1.
_SINGLE = {"mac.updates": "single"}
_RATES = {
    "spatial-csma": [0.05, 0.1, 0.15, 0.2, 0.225, 0.25, 0.275, 0.3, 0.31, 0.32, 0.33],
    "q-csma": [0.05, 0.1, 0.15, 0.175, 0.2, 0.21, 0.22, 0.23],
}
_HUNDRED = {"layout.links": 100, "layout.seed": 1}


def _curves(slots: int) -> Iterator[tuple[Curve, Overrides]]:
    for policy, rates in _RATES.items():
        for rate in rates:
            yield ("rate", policy, rate), {**_SINGLE, "mac.policy": policy, "slots": slots}
        yield ("time", policy, 0.2), {**_SINGLE, "mac.policy": policy, "slots": slots // 2}
    for updates in ("single", "parallel"):
        keys = {"mac.updates": updates, "slots": slots // 10}
        yield ("15 links", updates, 0.2), keys
        yield ("100 links", updates, 0.15), _HUNDRED | keys
    for name, access in (("as printed", 1.0), ("two-hop access", "two-hop")):
        yield ("access", name, 0.2), {"mac.access": access, "slots": slots // 10}


def steps(slots: int, seeds: int) -> int:
    return len(list(_curves(slots))) * seeds + LAYOUTS + 1


def measure(
    slots: int, seeds: int, workers: Workers, step: Callable[[str], None]
) -> dict[str, Any]:
    tasks = (
        (curve, pack(load_paper(overrides | {"traffic.rate": curve[2], "seed": seed})))
        for curve, overrides in _curves(slots)
        for seed in range(1, seeds + 1)
    )
    runs: dict[Curve, list[Outcome]] = defaultdict(list)
    for curve, outcome in run_all(workers, tasks):
        if "error" in outcome or outcome["violations"]:
            cause = outcome.get("error", "a broken invariant")
            raise RunError(f"a run for {curve} failed: {cause}")
        runs[curve].append(outcome)
        step("simulating")

    layouts = []
    for seed in range(1, LAYOUTS + 1):
        world = load_paper({"layout.side": 13, "layout.seed": seed}).world
        found = capacity(world)
        gain = found["sir"] / found["conflict_graph"]
        kept = {key: found[key] for key in ("links", "sir", "conflict_graph", "exact")}
        layouts.append({"layout_seed": seed, **kept, "gain": gain})
        step("solving for capacity")

    step("checking one point over MQTT")
    check = load_paper({**_SINGLE, "slots": min(slots, _MQTT_SLOTS)})
    summaries = {runtime: summarise(check, runtime) for runtime in ("kernel", "processes")}
    digests = {runtime: LinkSummary.from_dict(each).digest for runtime, each in summaries.items()}
    return {
        "format_version": 1,
        "slots": slots,
        "seeds": seeds,
        "capacity": capacity(load_paper({}).world),
        "curves": [_curve(curve, runs[curve]) for curve, _ in _curves(slots)],
        "layouts": layouts,
        "mqtt_check": {"slots": check.settings.slots, **digests},
    }


def _curve(curve: Curve, outcomes: list[Outcome]) -> dict[str, Any]:
    figure, name, rate = curve
    outcomes.sort(key=lambda outcome: outcome["digest"])  # so that sums round alike every time
    mean, margin = mean_and_margin(outcome["mean_queue"] for outcome in outcomes)
    found = {"figure": figure, "name": name, "rate": rate, "mean_queue": mean, "ci95": margin}
    if figure == "rate":
        return found | {"published": PUBLISHED[name].get(rate)}
    queues = np.mean([outcome["timeline"]["mean_queue"] for outcome in outcomes], axis=0)
    total = (queues * outcomes[0]["links"]).round(1).tolist()
    return found | {"slot": outcomes[0]["timeline"]["slot"], "total_queue": total}
