"""The compiled loop. It restates the agents and the emulator; a property test keeps it equal.

It is one file because numba's cache notices changes only to the file of the function it stores.
Draws, products and sums come in the agents' order, so that even the rounding is the same.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np

from air_interface import streams

Array = np.ndarray[Any, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# In the order of POLICIES, FADINGS and WEIGHTS.
_SPATIAL_CSMA, _Q_CSMA, _ALOHA = range(3)
_RAYLEIGH, _RICIAN, _NO_FADING = range(3)
_LOG, _LOGLOG, _LOG1P = range(3)
_INTENTS, _DETECTS, _QUESTIONS, _REPLIES, _WAKES = range(5)
_GAMMA, _MULTIPLIER_1, _MULTIPLIER_2 = map(
    np.uint64, (streams.GAMMA, streams.MULTIPLIER_1, streams.MULTIPLIER_2)
)


class Mac(NamedTuple):
    policy: int
    parallel: bool
    weight: int
    window: int
    access: Array
    clear_success: Array
    starts: Array
    """Link i's neighbours, and its f for each, are at starts[i] to starts[i + 1]."""
    neighbours: Array
    factors: Array
    keys: Array
    shared_key: Array


class Air(NamedTuple):
    fading: int
    rician_k: float
    threshold: float
    noise: float
    buffer: int
    own_gains: Array
    starts: Array
    transmitters: Array
    gains: Array
    keys: Array


class Trace(NamedTuple):
    arrivals: Array
    sent: Array
    acked: Array
    updated: Array
    dropped: Array
    queue: Array
    delay: Array


def _compiled(function: Function) -> Function:
    """Without reference counting, which would otherwise take most of the time. So no allocation."""
    return cast(Function, numba.njit(_nrt=False, error_model="numpy")(function))


@_compiled
def _step(state: Any, position: int) -> Any:
    z = state + _GAMMA * np.uint64(position + 1)
    z = (z ^ (z >> np.uint64(30))) * _MULTIPLIER_1
    z = (z ^ (z >> np.uint64(27))) * _MULTIPLIER_2
    return z ^ (z >> np.uint64(31))


@_compiled
def _unit(bits: Any) -> Any:
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@_compiled
def _draw(mac: Mac, link: int, slot: int, index: int) -> Any:
    return _unit(_step(_step(mac.keys[link], slot), index))


@_compiled
def _g(mac: Mac, queue: int) -> float:
    if mac.weight == _LOG:
        return math.log(0.1 * max(queue, 1))
    return math.log(math.log(queue + math.e)) if mac.weight == _LOGLOG else math.log(1.0 + queue)


@_compiled
def _logistic(x: float) -> float:
    if x >= 0:
        return 1 / (1 + math.exp(-x))
    growth = math.exp(x)
    return growth / (1 + growth)


@_compiled
def _contend(mac: Mac, slot: int, winners: Array, scratch: Array, counts: Array) -> None:
    """Algorithm 2, step 1."""
    sent_at, following, first = scratch[0], scratch[1], scratch[2]
    first[: mac.window] = -1
    for link in range(len(winners)):
        sent_at[link] = mac.window
        if mac.policy == _Q_CSMA or _draw(mac, link, slot, 0) < mac.access[link]:
            backoff = int(_draw(mac, link, slot, 0 if mac.policy == _Q_CSMA else 1) * mac.window)
            following[link], first[backoff] = first[backoff], link
            counts[_WAKES] += 1
    for backoff in range(mac.window):
        link = first[backoff]
        while link >= 0:
            earliest = mac.window
            for edge in range(mac.starts[link], mac.starts[link + 1]):
                earliest = min(earliest, sent_at[mac.neighbours[edge]])
            if earliest >= backoff:
                sent_at[link] = backoff
                counts[_INTENTS] += 1
                winners[link] = earliest > backoff
                for edge in range(mac.starts[link], mac.starts[link + 1]):
                    winners[mac.neighbours[edge]] = False  # any that sent did so just now
            link = following[link]


@_compiled
def _detect(mac: Mac, winners: Array, heard: Array, counts: Array) -> None:
    """Algorithm 2, step 2."""
    heard[: len(winners)] = 0
    for link in range(len(winners)):
        if winners[link]:
            counts[_INTENTS] += 1
            counts[_WAKES] += 1
            for edge in range(mac.starts[link], mac.starts[link + 1]):
                heard[mac.neighbours[edge]] += 1
    for link in range(len(winners)):
        if heard[link] > 1:
            counts[_DETECTS] += 1
            counts[_WAKES] += 1
            for edge in range(mac.starts[link], mac.starts[link + 1]):
                winners[mac.neighbours[edge]] = False


@_compiled
def _success(mac: Mac, active: Array, link: int, without: int) -> tuple[float, float]:
    """mu with `without` silent, and the factor that `without` would add."""
    mu, factor = mac.clear_success[link], 1.0
    for edge in range(mac.starts[link], mac.starts[link + 1]):
        if mac.neighbours[edge] == without:
            factor = mac.factors[edge]
        elif active[mac.neighbours[edge]]:
            mu *= mac.factors[edge]
    return mu, factor


@_compiled
def _decide(mac: Mac, slot: int, link: int, active: Array, queue: Array, counts: Array) -> Any:
    """No other link that decides in this slot is near enough to see the change."""
    if mac.policy == _ALOHA:
        return queue[link] > 0 and _draw(mac, link, slot, 0) < mac.access[link]
    harm, asked = 0.0, 0
    for edge in range(mac.starts[link], mac.starts[link + 1]):
        other = mac.neighbours[edge]
        if active[other]:
            if mac.policy == _Q_CSMA:
                return False
            mu, factor = _success(mac, active, other, link)
            inactive_weight = _g(mac, queue[other]) * mu
            harm += inactive_weight - inactive_weight * factor
            asked += 1
    if mac.policy == _Q_CSMA:
        return _draw(mac, link, slot, 1 if mac.parallel else 0) < _logistic(_g(mac, queue[link]))
    counts[_QUESTIONS] += asked > 0
    counts[_REPLIES] += asked
    own_weight = _g(mac, queue[link]) * _success(mac, active, link, -1)[0]
    return _draw(mac, link, slot, 2 if mac.parallel else 0) < _logistic(own_weight - harm)


@_compiled
def _fading(air: Air, bits: Any) -> float:
    if air.fading == _NO_FADING:
        return 1.0
    scattered, k = -math.log(1.0 - _unit(bits)), air.rician_k
    if air.fading == _RAYLEIGH:
        return scattered
    angle = 2 * math.pi * _unit(_step(bits, 0))
    return (k + scattered + 2 * math.sqrt(k * scattered) * math.cos(angle)) / (k + 1)


@_compiled
def _received(air: Air, slot: int, link: int, active: Array) -> Any:
    key, interference = _step(air.keys[link], slot), 0.0
    for edge in range(air.starts[link], air.starts[link + 1]):
        if active[air.transmitters[edge]]:
            interference += air.gains[edge] * _fading(air, _step(key, air.transmitters[edge]))
    needed = air.threshold * (interference + air.noise)
    return needed == 0 or air.own_gains[link] * _fading(air, _step(key, link)) >= needed


def _run_slots(
    mac: Mac,
    air: Air,
    first_slot: int,
    active: Array,
    queue: Array,
    waiting: Array,
    trace: Trace,
    counts: Array,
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
    scratch = np.empty((3, max(links, mac.window)), np.int64)

    for row in range(len(trace.arrivals)):
        slot, deciding = first_slot + row, trace.updated[row]
        if mac.policy == _ALOHA:
            deciding[:] = True
        elif mac.parallel:
            _contend(mac, slot, deciding, scratch, counts)
            if mac.policy == _SPATIAL_CSMA:
                _detect(mac, deciding, scratch[0], counts)
        else:
            deciding[int(_unit(_step(_step(mac.shared_key[0], slot), 0)) * links)] = True
        for link in range(links):
            if deciding[link]:
                active[link] = _decide(mac, slot, link, active, queue, counts)

        for link in range(links):
            trace.sent[row, link] = active[link]
            if active[link] and _received(air, slot, link, active):
                trace.acked[row, link] = True
                if queue[link]:
                    trace.delay[row, link] = slot - stamps[heads[link]]
                    heads[link] += 1
                    queue[link] -= 1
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


try:
    run_slots = numba.njit(cache=True, nogil=True)(_run_slots)
except RuntimeError:  # there is no folder that the cache may be written to
    run_slots = numba.njit(nogil=True)(_run_slots)
