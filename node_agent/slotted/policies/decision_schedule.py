"""Who may change its status in a slot: one link, or a set that wins a contention."""

from node_agent.slotted.radio import Radio


def access_probability(radio: Radio, access: float | str) -> float:
    """`two-hop` is one over the number of links within two hops, this one included."""
    if access != "two-hop":
        return float(access)
    nearby = {radio.link, *radio.neighbours}
    for neighbour in radio.neighbours.values():
        nearby.update(neighbour.neighbours)
    return 1 / len(nearby)


def picked_alone(radio: Radio) -> bool:
    """Algorithm 1's uniform pick. Every link makes the same one, so nobody coordinates."""
    return int(radio.shared_random() * radio.links) == radio.link


async def wins_backoff(radio: Radio, window: int) -> bool:
    """Algorithm 2, step 1: whether this link is in S."""
    backoff = int(radio.random() * window)
    radio.send("INTENT", at=backoff, if_idle=True)
    heard = await radio.listen(until=window)
    return heard[backoff].outcome == "sent"


async def wins_two_hops(radio: Radio, window: int, access: float) -> bool:
    """Algorithm 2: whether this link is in D. With `access` 1 it is the paper as printed."""
    if radio.random() < access and await wins_backoff(radio, window):
        # Step 2, in S: repeat the INTENT, and withdraw if any neighbour objects.
        radio.send("INTENT", at=window)
        heard = await radio.listen(until=window + 2)
        return heard[window + 1].outcome == "idle"

    # Step 2, outside S: a collision means that two members of S share this neighbour.
    await radio.wait_for("collision", start=window, until=window + 1)
    radio.send("DETECT", at=window + 1)
    return False
