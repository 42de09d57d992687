"""What a report works out beyond the summary."""

import shlex
from typing import Any, NamedTuple

import numpy as np

from channel_emulator.geometry import Floats
from spatial_csma.report.differences import settings_that_differ as settings_that_differ
from spatial_csma.results import trace
from spatial_csma.results.incidents import INCIDENTS_FILE
from spatial_csma.results.result import Result
from spatial_csma.runtimes import RUNTIMES
from spatial_csma.theory.success import MAX_DENSE_LINKS, SuccessModel

# The prediction looks at the run's start until it has done about this much work.
_MOST_CELLS = 1 << 21
_MOST_PRODUCTS = 10**9


class Success(NamedTuple):
    """For each link. NaN where it never sent."""

    predicted: Floats
    measured: Floats
    slots: int


def success_of(result: Result) -> Success | None:
    """The share of frames acknowledged, beside the product form for the sets that really sent."""
    world = result.scenario.world
    if world.channel.interference == "all" and world.links > MAX_DENSE_LINKS:
        return None
    model = SuccessModel.sir(world)
    expected, acked, sent = np.zeros((3, world.links))
    slots = 0
    for block in trace.read_blocks(result.path, world.links):
        loads = model.loads @ block.sent.T.astype(float) + model.noise_loads[:, np.newaxis]
        expected += (model.success(loads) * block.sent.T).sum(axis=1)
        acked += block.acked.sum(axis=0)
        sent += block.sent.sum(axis=0)
        slots += block.slots
        if slots * world.links > _MOST_CELLS or slots * model.loads.nnz > _MOST_PRODUCTS:
            break
    sent[sent == 0] = np.nan
    return Success(expected / sent, acked / sent, slots)


def fairness(summary: dict[str, Any]) -> float | None:
    """Jain's index of the share of its own arrivals that each link delivered."""
    shares = np.array([k["delivered"] / k["arrived"] for k in summary["per_link"] if k["arrived"]])
    return float(shares.sum() ** 2 / (len(shares) * (shares**2).sum())) if shares.any() else None


def frames_per_slot(summary: dict[str, Any]) -> dict[str, float]:
    control = summary["control"]
    counts = [
        *control["broadcasts"].items(),
        *((key, control[key]) for key in ("questions", "replies")),
    ]
    return {kind: count / summary["slots"] for kind, count in counts}


def repeat_command(result: Result) -> str:
    """To be typed in the run's folder, wherever that has moved."""
    summary = result.summary
    if (result.path / INCIDENTS_FILE).exists() or summary["runtime"] == "replay":
        return "spatial-csma replay ."
    runtime = summary["runtime"] if summary["runtime"] in RUNTIMES else "processes"
    cut_short = ["--slots", str(summary["slots"])] * (summary["slots"] < summary["planned_slots"])
    return shlex.join(["spatial-csma", "run", "scenario.toml", "--runtime", runtime, *cut_short])
