"""Slotted Aloha: a link with a packet sends it with its access probability."""

from node_agent.slotted.policies.decision_schedule import access_probability
from node_agent.slotted.policy import Policy
from node_agent.slotted.radio import Radio


class Aloha(Policy):
    def setup(self, radio: Radio) -> None:
        self.neighbours_changed(radio)

    def neighbours_changed(self, radio: Radio) -> None:
        self.access = access_probability(radio, self.settings["access"])

    async def control_slot(self, radio: Radio) -> None:
        radio.decide(radio.queue > 0 and radio.random() < self.access)
