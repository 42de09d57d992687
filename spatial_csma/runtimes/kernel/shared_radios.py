"""One radio, one frame, compiled. `holder` has room for a link at each node."""

from typing import Any

from spatial_csma.runtimes.kernel.common import Air, Array, compiled, step, unit


@compiled
def _rank(air: Air, slot: int, link: int, queue: Array) -> Any:
    return unit(step(step(air.turn_keys[link], slot), 0)) + min(queue[link], 1)


@compiled
def one_frame_each(air: Air, slot: int, sent: Array, queue: Array, holder: Array) -> None:
    holder[:] = -1
    for link in range(len(sent)):
        if not sent[link]:
            continue
        other = holder[air.senders[link]]
        if other < 0 or _rank(air, slot, link, queue) > _rank(air, slot, other, queue):
            holder[air.senders[link]] = link
    for link in range(len(sent)):
        sent[link] = holder[air.senders[link]] == link


@compiled
def one_reception_each(air: Air, acked: Array, signal: Array, holder: Array) -> None:
    """It follows `one_frame_each`, so the nodes that send are held."""
    for link in range(len(acked)):
        acked[link] = acked[link] and holder[air.hearers[link]] < 0
    for link in range(len(acked)):
        other = holder[air.hearers[link]]
        if acked[link] and (other < 0 or signal[link] > signal[other]):
            holder[air.hearers[link]] = link
    for link in range(len(acked)):
        acked[link] = acked[link] and holder[air.hearers[link]] == link
