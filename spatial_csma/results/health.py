"""Signs of trouble over a whole run. They are warnings: overload is a fair experiment."""

from typing import Any

import numpy as np

from channel_emulator.faults.control_loss import ControlLoss
from channel_emulator.record import State
from channel_emulator.world import World
from spatial_csma.results.tally import Tally
from spatial_csma.scenario.schema import MacSettings

MIN_SLOTS = 600
_GROWING_FROM = 50
_GROWING_FACTOR = 1.75
_GROWING_SHARE = 0.01
_TYPICAL_UPDATES = 20


def warning(
    kind: str, message: str, slot: int | None = None, links: list[str] | None = None
) -> dict[str, Any]:
    return {"kind": kind, "slot": slot, "links": links or [], "message": message}


def health_warnings(tally: Tally, mac: MacSettings) -> list[dict[str, Any]]:
    if tally.slots < MIN_SLOTS:
        return []
    return _starved(tally, mac) + _growing(tally)


def unused_frame_warnings(world: World, kinds_sent: set[str]) -> list[dict[str, Any]]:
    """Only policies know their frames, so a misspelt kind cannot be caught before the run."""
    losses = [fault for fault in world.faults if isinstance(fault, ControlLoss)]
    unused = {kind.upper() for loss in losses for kind in loss.frames or ()}
    unused -= {kind.upper() for kind in kinds_sent}
    sent = ", ".join(sorted(kinds_sent)) or "none"
    return [
        warning("input", f"a fault loses {kind!r} frames, but none was sent; kinds sent: {sent}")
        for kind in sorted(unused)
    ]


def _starved(tally: Tally, mac: MacSettings) -> list[dict[str, Any]]:
    updates = tally.totals["updated"]
    mostly_up = tally.state_slots[State.UP] > tally.slots / 2
    never_decide = (updates == 0) & (updates.mean() >= _TYPICAL_UPDATES) & mostly_up
    unserved = (tally.waiting_since <= tally.slots // 2) & ~never_decide
    found = []
    if never_decide.any():
        message = "never got to decide, while other links often did"
        if mac.policy == "spatial-csma" and mac.updates == "parallel" and mac.access == 1:
            message += (
                '; mac.access = 1 is Algorithm 2 as printed, which starves links, and "two-hop" '
                "does not"
            )
        found.append(warning("starved", message, 0, _ids(tally, never_decide)))
    if unserved.any():
        since = int(tally.waiting_since[unserved].max())
        message = "had packets waiting from this slot to the end, and delivered none"
        found.append(warning("starved", message, since, _ids(tally, unserved)))
    return found


def _growing(tally: Tally) -> list[dict[str, Any]]:
    """Steady growth from zero makes the last quarter's mean 2.33 times that of the second."""
    _, second, third, last = tally.queue_sums / np.diff(tally.quarter_starts)[:, np.newaxis]
    growing = (last > _GROWING_FROM) & (last > _GROWING_FACTOR * second)
    growing &= (last > third) & (third > second)
    # Unlike a large excursion, growth never falls back, and leaves a share of all arrivals behind.
    growing &= tally.late_minimum > second
    growing &= tally.queue > _GROWING_SHARE * tally.totals["arrivals"]
    if not growing.any():
        return []
    message = "the queue was still growing from this slot on; the load may be too high"
    return [warning("growing-queue", message, tally.quarter_starts[1], _ids(tally, growing))]


def _ids(tally: Tally, chosen: np.ndarray[Any, Any]) -> list[str]:
    return [tally.ids[link] for link in np.flatnonzero(chosen)]
