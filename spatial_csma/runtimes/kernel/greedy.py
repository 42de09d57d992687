"""The greedy policy, compiled."""

from node_agent.policies.greedy import CURVE, JITTER, MINI_SLOTS, RETRY_WINDOW, SPAN
from spatial_csma.runtimes.kernel.common import (
    JOINS,
    LISTENING,
    SENDING,
    WAKES,
    Array,
    Mac,
    compiled,
    draw,
)


@compiled
def choose(
    mac: Mac,
    slot: int,
    active: Array,
    queue: Array,
    scratch: Array,
    heard: Array,
    counts: Array,
    spent: Array,
) -> None:
    """`heard` holds, for each edge, the weight that its link heard from that neighbour, or -1."""
    first, following, draws, reaching = scratch[0], scratch[1], scratch[2], scratch[3]
    first[:MINI_SLOTS] = -1
    heard[:] = -1.0
    reaching[:] = 0
    for link in range(len(active)):
        active[link], draws[link] = False, 1
        if queue[link]:
            turn = int(SPAN / queue[link] ** CURVE + draw(mac, link, slot, 0) * JITTER)
            following[link], first[turn] = first[turn], link
            counts[WAKES] += turn > 0
            spent[LISTENING, link] += turn

    for turn in range(MINI_SLOTS):
        link, senders = first[turn], -1
        while link >= 0:
            after = following[link]
            weight, harm = _weigh(mac, link, queue, heard)
            if weight > harm:
                following[link], senders = senders, link
                _reach(mac, link, reaching, 1)
                counts[JOINS] += 1
                spent[SENDING, link] += 1
            link = after
        link = senders
        while link >= 0:
            # A link that sends hears nothing now, so its weight is still the one that it sent.
            weight = _weigh(mac, link, queue, heard)[0]
            for edge in range(mac.starts[link], mac.starts[link + 1]):
                if reaching[mac.neighbours[edge]] == 1:
                    heard[mac.mirrors[edge]] = weight
            active[link] = reaching[link] == 1
            link = following[link]
        link = senders
        while link >= 0:
            after = following[link]
            _reach(mac, link, reaching, -1)
            if not active[link]:
                retry = turn + 1 + int(draw(mac, link, slot, draws[link]) * RETRY_WINDOW)
                draws[link] += 1
                counts[WAKES] += 1 + (turn + 1 < retry < MINI_SLOTS)
                if retry < MINI_SLOTS:
                    following[link], first[retry] = first[retry], link
                    spent[LISTENING, link] += retry - turn - 1
            link = after


@compiled
def _weigh(mac: Mac, link: int, queue: Array, heard: Array) -> tuple[float, float]:
    mu, harm = mac.clear_success[link], 0.0
    for edge in range(mac.starts[link], mac.starts[link + 1]):
        if heard[edge] >= 0:
            mu *= mac.factors[edge]
            harm += heard[edge] * (1 - mac.factors[edge])
    return queue[link] * mu, harm


@compiled
def _reach(mac: Mac, sender: int, reaching: Array, change: int) -> None:
    reaching[sender] += change
    for edge in range(mac.starts[sender], mac.starts[sender + 1]):
        reaching[mac.neighbours[edge]] += change
