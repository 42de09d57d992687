"""Slotted Aloha as Baccelli, Blaszczyszyn and Muhlethaler model it: each link tosses a coin."""

from node_agent import Policy, Radio


class SpatialAloha(Policy):
    def setup(self, radio: Radio) -> None:
        self.p = self.settings.get("p", 0.2)
        if not 0 <= self.p <= 1:
            raise ValueError(f"mac.params.p is a probability, not {self.p}")

    async def control_slot(self, radio: Radio) -> None:
        # In the theory, links always have data. A link with an empty queue sends a dummy frame.
        radio.decide(radio.random() < self.p)
