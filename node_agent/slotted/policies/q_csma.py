"""Q-CSMA, the paper's baseline: neighbours are taken to conflict, however far apart they are."""

from node_agent.slotted.policies.decision_schedule import picked_alone, wins_backoff
from node_agent.slotted.policy import Policy
from node_agent.slotted.radio import Radio
from node_agent.weights import WEIGHTS, logistic


class QCsma(Policy):
    update_spacing = 1

    def setup(self, radio: Radio) -> None:
        self.g = WEIGHTS[self.settings["weight"]]
        self.parallel = self.settings["updates"] == "parallel"
        self.mini_slots = self.settings["window"] if self.parallel else 0

    async def control_slot(self, radio: Radio) -> None:
        deciding = (
            await wins_backoff(radio, self.mini_slots) if self.parallel else picked_alone(radio)
        )
        if deciding:
            channel_free = not radio.active_neighbours
            radio.decide(channel_free and radio.random() < logistic(self.g(radio.queue)))
