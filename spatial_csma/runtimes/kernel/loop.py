"""The compiled loop. It restates the agents and the emulator; a property test keeps it equal.

Draws, products and sums come in the agents' order, so that even the rounding is the same.
"""

import math
import zlib
from pathlib import Path
from typing import Any

import numba
import numpy as np

from node_agent.policies import greedy as policy
from node_agent.policies.greedy import MINI_SLOTS
from spatial_csma.runtimes.kernel.common import (
    ALOHA,
    GREEDY,
    NO_FADING,
    RAYLEIGH,
    SPATIAL_CSMA,
    Air,
    Array,
    Mac,
    Trace,
    compiled,
    step,
    unit,
)
from spatial_csma.runtimes.kernel.greedy import choose
from spatial_csma.runtimes.kernel.random_access import contend, decide, detect
from spatial_csma.runtimes.kernel.shared_radios import one_frame_each, one_reception_each


@compiled
def _fading(air: Air, bits: Any) -> float:
    if air.fading == NO_FADING:
        return 1.0
    scattered, k = -math.log(1.0 - unit(bits)), air.rician_k
    if air.fading == RAYLEIGH:
        return scattered
    angle = 2 * math.pi * unit(step(bits, 0))
    return (k + scattered + 2 * math.sqrt(k * scattered) * math.cos(angle)) / (k + 1)


@compiled
def _signal(air: Air, slot: int, link: int) -> Any:
    return air.own_gains[link] * _fading(air, step(step(air.keys[link], slot), link))


@compiled
def _received(air: Air, slot: int, link: int, sent: Array) -> Any:
    key, interference = step(air.keys[link], slot), 0.0
    for edge in range(air.starts[link], air.starts[link + 1]):
        other = air.transmitters[edge]
        if sent[other]:
            one_node = len(air.hearers) > 0 and air.hearers[other] == air.hearers[link]
            path = step(air.keys[other], slot) if one_node else key
            interference += air.gains[edge] * _fading(air, step(path, other))
    needed = air.threshold * (interference + air.noise)
    return needed == 0 or _signal(air, slot, link) >= needed


@numba.njit  # type: ignore[untyped-decorator]
def _run_slots(
    mac: Mac,
    air: Air,
    first_slot: int,
    active: Array,
    sent: Array,
    queue: Array,
    waiting: Array,
    trace: Trace,
    counts: Array,
    spent: Array,
) -> Array:
    """Fill `trace`. `waiting` and the result hold the queued packets' arrival slots, by link."""
    links = len(active)
    room = queue + trace.arrivals.sum(axis=0)
    heads = room.cumsum() - room
    stamps, taken = np.empty(room.sum(), np.int32), 0
    for link in range(links):
        for packet in range(queue[link]):
            stamps[heads[link] + packet] = waiting[taken + packet]
        taken += queue[link]
    scratch = np.empty((4, max(links, mac.window, MINI_SLOTS)), np.int64)
    heard = np.empty(len(mac.neighbours))
    holder, signal = np.empty(2 * len(air.senders), np.int64), np.empty(len(air.senders))

    for row in range(len(trace.arrivals)):
        slot, deciding = first_slot + row, trace.updated[row]
        if mac.policy == GREEDY:
            deciding[:] = True
            choose(mac, slot, active, queue, scratch, heard, counts, spent)
        elif mac.policy == ALOHA:
            deciding[:] = True
        elif mac.parallel:
            contend(mac, slot, deciding, scratch, counts, spent)
            if mac.policy == SPATIAL_CSMA:
                detect(mac, deciding, scratch[0], counts, spent)
        else:
            deciding[int(unit(step(step(mac.shared_key[0], slot), 0)) * links)] = True
        for link in range(links):
            if deciding[link] and mac.policy != GREEDY:
                active[link] = decide(mac, slot, link, sent, queue, counts)

        for link in range(links):
            sent[link] = active[link]
        if len(holder):
            one_frame_each(air, slot, sent, queue, holder)
        for link in range(links):
            trace.sent[row, link] = sent[link]
            trace.acked[row, link] = sent[link] and _received(air, slot, link, sent)
        if len(holder):
            for link in range(links):
                signal[link] = _signal(air, slot, link)
            one_reception_each(air, trace.acked[row], signal, holder)
        for link in range(links):
            if trace.acked[row, link] and queue[link]:
                trace.delay[row, link] = slot - stamps[heads[link]]
                heads[link] += 1
                queue[link] -= 1
            if air.kept_queue:
                trace.arrivals[row, link] = air.kept_queue - queue[link]
            admitted = min(trace.arrivals[row, link], air.buffer - queue[link])
            trace.dropped[row, link] = trace.arrivals[row, link] - admitted
            for _ in range(admitted):
                stamps[heads[link] + queue[link]] = slot
                queue[link] += 1
            trace.queue[row, link] = queue[link]

    waiting, taken = np.empty(queue.sum(), np.int32), 0
    for link in range(links):
        for packet in range(queue[link]):
            waiting[taken + packet] = stamps[heads[link] + packet]
        taken += queue[link]
    return waiting


def _cached_entry() -> Any:
    """numba's cache checks only the entry's file and closure, so a checksum goes in there."""
    sources = [*sorted(Path(__file__).parent.glob("*.py")), Path(policy.__file__)]
    checksum = zlib.crc32(b"".join(source.read_bytes() for source in sources))

    def entry(*arguments: Any) -> Any:
        _ = checksum
        return _run_slots(*arguments)

    try:
        return numba.njit(cache=True, nogil=True)(entry)
    except RuntimeError:  # there is no folder that the cache may be written to
        return numba.njit(nogil=True)(entry)


run_slots = _cached_entry()
