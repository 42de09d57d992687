"""Policies that only tests need."""

from node_agent import Policy
from node_agent.slotted.policies.spatial_csma import SpatialCsma


class AlwaysOn(Policy):
    async def control_slot(self, radio):
        radio.decide(True)


class FixedWeights(SpatialCsma):
    """g is 1, 2, 3, 1, ... by link, whatever the queue: the lemma's assumption."""

    def setup(self, radio):
        super().setup(radio)
        self.g = lambda _queue: 1.0 + radio.link % 3


class IgnoresHarm(FixedWeights):
    """A broken update rule: neighbours claim that the asker costs them nothing."""

    def answer(self, radio, question):
        inactive_weight, _ = super().answer(radio, question)
        return inactive_weight, inactive_weight


class BreaksItsPromise(Policy):
    update_spacing = 2

    async def control_slot(self, radio):
        if radio.slot == 5 and radio.link in (0, 2):
            radio.decide(False)


class TrustsEveryReply(SpatialCsma):
    """A planted bug: it takes for granted that an active neighbour answers."""

    update_spacing = 0

    async def control_slot(self, radio):
        replies = await radio.ask(radio.active_neighbours, "WEIGHTS")
        harm = sum(replies[link][0] for link in radio.active_neighbours)
        radio.decide(radio.random() < 0.5 and harm < 1)


class Echo(Policy):
    """Always on. Asks everybody in every slot, and answers with the slot's number."""

    async def control_slot(self, radio):
        await radio.ask(radio.neighbours, "WEIGHTS")
        radio.decide(True)

    def answer(self, radio, question):
        return [radio.slot]
