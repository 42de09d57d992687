"""Longest queue first, without a centre. A heuristic: it has no proof of throughput optimality.

Every slot starts from silence. A longer queue takes an earlier turn, and joins if it gains more
than it takes from the neighbours that it has heard join.
"""

from node_agent.slotted.policy import Policy
from node_agent.slotted.radio import Radio

MINI_SLOTS = 64
# A turn is SPAN / queue^CURVE, plus up to JITTER. Unlike a logarithm, that never runs out of range.
SPAN, CURVE, JITTER = 53, 0.3, 8
RETRY_WINDOW = 3


class Greedy(Policy):
    mini_slots = MINI_SLOTS

    async def control_slot(self, radio: Radio) -> None:
        radio.decide(False)
        radio.sleep_while_empty()
        if radio.queue == 0:
            return
        turn = int(SPAN / radio.queue**CURVE + radio.random() * JITTER)
        joined: dict[int, float] = {}
        while turn < MINI_SLOTS:
            for heard in (await radio.listen(until=turn)).values():
                if heard.sender is not None and heard.kind == "JOIN" and heard.values:
                    joined[heard.sender] = heard.values[0]

            mu, harm = radio.channel.clear_success, 0.0
            for link, their_weight in sorted(joined.items()):
                mu *= radio.success_factor(link)
                harm += their_weight * (1 - radio.success_factor(link))
            weight = radio.queue * mu
            radio.note(weight=weight, harm=harm)
            if weight <= harm:
                return

            radio.send("JOIN", [weight], at=turn)
            radio.decide(True)
            await radio.wait_for("collision", start=turn, until=turn + 1)

            # Only after a collision: withdraw, and weigh things up again a little later.
            radio.decide(False)
            turn += 1 + int(radio.random() * RETRY_WINDOW)
