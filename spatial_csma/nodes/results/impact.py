"""What each fault did to the packets born around it, and how soon the network recovered.

All packets count, since a fault of one node strikes at whoever sends through it.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from channel_emulator.nodes.settings import microseconds
from channel_emulator.nodes.world import NodeWorld
from spatial_csma.nodes.results.tally import Counts, share
from spatial_csma.nodes.results.wording import PHASES, Figures
from spatial_csma.results.overlaps import OVERLAP_KEYS, find_overlaps

IMPACT_COLUMNS = ["born_us", "ended_us", "delay_ms"]
_SHORTEST_PHASE = 0.1  # of the run
_PACKETS_TO_JUDGE = 20
_RECOVERED_DELIVERY = 0.9
_RECOVERED_DELAY = 1.5
# Times since a fault's end: tenths of a second, and then about a tenth more each time.
_SINCE_US = np.unique(
    [0, *(microseconds(round(float(f"{1.1**n:.2g}"), 1)) for n in range(-25, 220))]
)

FAULT_KEYS = {
    "kind nodes start_s end_s": "As scheduled. The real loss of an agent is `agent-lost`.",
    "before during after": (
        "`generated`, `delivered`, `delivery_ratio` and `mean_delay_ms` of all packets born then. "
        "`before` has those that arrived or were lost then, so the fault has touched none of them. "
        "Before and after last as long as the fault, and at least a tenth of the run. No phase "
        "has packets of the warm-up."
    ),
    "recovery_s": (
        f"From its end until the next {_PACKETS_TO_JUDGE} packets, or one for each node if that is "
        f"more, have {_RECOVERED_DELIVERY:g} times the delivery of before and at most "
        f"{_RECOVERED_DELAY:g} times its delay."
    ),
    "recovery_judged": "False if none was delivered before it, or too few were born after it.",
    **OVERLAP_KEYS,
    "baseline": "With `--baseline`: the three phases without faults.",
}


class Disturbance(NamedTuple):
    kind: str
    nodes: tuple[str, ...]
    """Empty for all."""
    start_us: int
    end_us: int | None

    @classmethod
    def from_summary(cls, fault: Figures) -> "Disturbance":
        end_us = fault["end_s"] and microseconds(fault["end_s"])
        return cls(
            fault["kind"], tuple(fault["nodes"] or ()), microseconds(fault["start_s"]), end_us
        )


class Impact:
    """Packets may come in any order, and memory does not grow with their number."""

    def __init__(self, world: NodeWorld) -> None:
        self._warm_up_us, self._duration_us = world.warm_up_us, world.duration_us
        self._packets_to_judge = max(_PACKETS_TO_JUDGE, len(world.ids))
        self._followed: list[Disturbance] = []
        self._sums: dict[Disturbance, Counts] = {}
        """For each of its `_times`: packets born earlier, those delivered, and their delays.
        Two more rows have the same of those that had ended as `before` began, and as it ended."""

    def follow(self, wanted: list[Disturbance], so_far: Callable[[], Iterable[pa.Table]]) -> None:
        """For one that nobody foresaw, the packets `so_far` are gone through again."""
        self._followed = wanted
        new = {
            each: np.zeros((len(self._times(each)) + 2, 3), np.int64)
            for each in wanted
            if each not in self._sums
        }
        for packets in so_far() if new else ():
            self._add(packets, new)
        self._sums = {each: new[each] if each in new else self._sums[each] for each in wanted}

    def add(self, packets: pa.Table) -> None:
        if self._sums:
            self._add(packets, self._sums)

    def figures(self, now_us: int | None = None) -> list[Figures]:
        """The summary's `faults`. What begins after `now_us` overlaps nothing."""
        overlaps = find_overlaps(
            [tuple(self._times(each)[:4].clip(0, now_us)) for each in self._followed]
        )
        return [
            self._report(each, self._sums[each]) | {"overlaps": others}
            for each, others in zip(self._followed, overlaps, strict=True)
        ]

    def _times(self, disturbance: Disturbance) -> Counts:
        """The four ends of its phases, and then the times at which it may have recovered."""
        start, end = disturbance.start_us, disturbance.end_us or self._duration_us
        end = max(min(end, self._duration_us), start)
        length = max(end - start, round(_SHORTEST_PHASE * self._duration_us))
        times = np.concatenate([[start - length, start, end, end + length], end + _SINCE_US])
        return times.clip(self._warm_up_us)

    def _add(self, packets: pa.Table, sums: dict[Disturbance, Counts]) -> None:
        born, ended = packets["born_us"].to_numpy(), packets["ended_us"].to_numpy()
        delivered = packets["delay_ms"].is_valid().to_numpy(zero_copy_only=False)
        rows = np.column_stack([np.ones_like(born), delivered, (ended - born) * delivered])
        rows[born < self._warm_up_us] = 0
        born_before, ended_before = _totals(rows, born), _totals(rows, ended)
        for disturbance, own in sums.items():
            times = self._times(disturbance)
            own += np.vstack([born_before(times), ended_before(times[:2])])

    def _report(self, disturbance: Disturbance, sums: Counts) -> Figures:
        kind, nodes, start_us, end_us = disturbance
        phases = np.vstack([sums[-1] - sums[-2], np.diff(sums[1:4], axis=0)])
        return {
            "kind": kind,
            "nodes": list(nodes) or None,
            "start_s": start_us / 1e6,
            "end_s": end_us and end_us / 1e6,
            **{name: _phase(*row) for name, row in zip(PHASES, phases.tolist(), strict=True)},
            **self._recovery(phases[0].tolist(), sums[4:-2]),
        }

    def _recovery(self, before: list[int], since: Counts) -> Figures:
        """The first time from which the next so many packets did about as well as before."""
        ends = since[:, 0].searchsorted(since[:, 0] + self._packets_to_judge)
        ends = ends[ends < len(since)]
        born, delivered, delays = (since[ends] - since[: len(ends)]).T
        if not (len(ends) and before[1]):
            return {"recovery_judged": False, "recovery_s": None}
        good = delivered >= _RECOVERED_DELIVERY * before[1] / before[0] * born
        good &= delays <= _RECOVERED_DELAY * before[2] / before[1] * delivered
        recovery_s = int(_SINCE_US[good.argmax()]) / 1e6 if good.any() else None
        return {"recovery_judged": True, "recovery_s": recovery_s}


def _totals(rows: Counts, times: Counts) -> Callable[[Counts], Counts]:
    """A look-up of the sums of the rows whose time is before each limit."""
    order = times.argsort()
    times, running = times[order], np.vstack([[0, 0, 0], rows[order].cumsum(axis=0)])
    return lambda limits: running[times.searchsorted(limits)]


def _phase(born: int, delivered: int, delays_us: int) -> Figures | None:
    if not born:
        return None
    return {
        "generated": born,
        "delivered": delivered,
        "delivery_ratio": delivered / born,
        "mean_delay_ms": share(delays_us / 1000, delivered),
    }
