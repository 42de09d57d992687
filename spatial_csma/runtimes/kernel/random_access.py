"""Spatial CSMA, Q-CSMA and Aloha, compiled."""

import math
from typing import Any

from spatial_csma.runtimes.kernel.common import (
    ALOHA,
    DETECTS,
    INTENTS,
    LISTENING,
    LOG,
    LOGLOG,
    Q_CSMA,
    QUESTIONS,
    REPLIES,
    SENDING,
    WAKES,
    Array,
    Mac,
    compiled,
    draw,
)


@compiled
def _g(mac: Mac, queue: int) -> float:
    if mac.weight == LOG:
        return math.log(0.1 * max(queue, 1))
    return math.log(math.log(queue + math.e)) if mac.weight == LOGLOG else math.log(1.0 + queue)


@compiled
def _logistic(x: float) -> float:
    if x >= 0:
        return 1 / (1 + math.exp(-x))
    growth = math.exp(x)
    return growth / (1 + growth)


@compiled
def contend(
    mac: Mac, slot: int, winners: Array, scratch: Array, counts: Array, spent: Array
) -> None:
    """Algorithm 2, step 1."""
    sent_at, following, first = scratch[0], scratch[1], scratch[2]
    first[: mac.window] = -1
    for link in range(len(winners)):
        sent_at[link] = mac.window
        if mac.policy == Q_CSMA or draw(mac, link, slot, 0) < mac.access[link]:
            backoff = int(draw(mac, link, slot, 0 if mac.policy == Q_CSMA else 1) * mac.window)
            following[link], first[backoff] = first[backoff], link
            counts[WAKES] += 1
            spent[LISTENING, link] += mac.window
    for backoff in range(mac.window):
        link = first[backoff]
        while link >= 0:
            earliest = mac.window
            for edge in range(mac.starts[link], mac.starts[link + 1]):
                earliest = min(earliest, sent_at[mac.neighbours[edge]])
            if earliest >= backoff:
                sent_at[link] = backoff
                counts[INTENTS] += 1
                spent[LISTENING, link] -= 1
                spent[SENDING, link] += 1
                winners[link] = earliest > backoff
                for edge in range(mac.starts[link], mac.starts[link + 1]):
                    winners[mac.neighbours[edge]] = False  # any that sent did so just now
            link = following[link]


@compiled
def detect(mac: Mac, winners: Array, heard: Array, counts: Array, spent: Array) -> None:
    """Algorithm 2, step 2."""
    heard[: len(winners)] = 0
    for link in range(len(winners)):
        spent[LISTENING, link] += 1  # a candidate for DETECT, any other link for a collision
        if winners[link]:
            spent[SENDING, link] += 1
            counts[INTENTS] += 1
            counts[WAKES] += 1
            for edge in range(mac.starts[link], mac.starts[link + 1]):
                heard[mac.neighbours[edge]] += 1
    for link in range(len(winners)):
        if heard[link] > 1:
            spent[SENDING, link] += 1
            counts[DETECTS] += 1
            counts[WAKES] += 1
            for edge in range(mac.starts[link], mac.starts[link + 1]):
                winners[mac.neighbours[edge]] = False


@compiled
def _success(mac: Mac, active: Array, link: int, without: int) -> tuple[float, float]:
    """mu with `without` silent, and the factor that `without` would add."""
    mu, factor = mac.clear_success[link], 1.0
    for edge in range(mac.starts[link], mac.starts[link + 1]):
        if mac.neighbours[edge] == without:
            factor = mac.factors[edge]
        elif active[mac.neighbours[edge]]:
            mu *= mac.factors[edge]
    return mu, factor


@compiled
def decide(mac: Mac, slot: int, link: int, active: Array, queue: Array, counts: Array) -> Any:
    """`active` holds the links that sent in the last slot."""
    if mac.policy == ALOHA:
        return queue[link] > 0 and draw(mac, link, slot, 0) < mac.access[link]
    harm, asked = 0.0, 0
    for edge in range(mac.starts[link], mac.starts[link + 1]):
        other = mac.neighbours[edge]
        if active[other]:
            if mac.policy == Q_CSMA:
                return False
            mu, factor = _success(mac, active, other, link)
            inactive_weight = _g(mac, queue[other]) * mu
            harm += inactive_weight - inactive_weight * factor
            asked += 1
    if mac.policy == Q_CSMA:
        return draw(mac, link, slot, 1 if mac.parallel else 0) < _logistic(_g(mac, queue[link]))
    counts[QUESTIONS] += asked > 0
    counts[REPLIES] += asked
    own_weight = _g(mac, queue[link]) * _success(mac, active, link, -1)[0]
    p = _logistic(own_weight - harm - mac.cost[link])
    return draw(mac, link, slot, 2 if mac.parallel else 0) < p
