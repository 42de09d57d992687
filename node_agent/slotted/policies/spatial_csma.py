"""Spatial CSMA: a Gibbs sampler over sets of active links (Swamy, Ganti, Jagannathan, 2015)."""

import math
from collections.abc import Mapping
from typing import Any

from air_interface.slotted.control import Question
from node_agent.slotted.policies.decision_schedule import (
    access_probability,
    picked_alone,
    wins_two_hops,
)
from node_agent.slotted.policy import Policy
from node_agent.slotted.radio import Radio
from node_agent.weights import WEIGHTS, logistic


class SpatialCsma(Policy):
    update_spacing = 2

    def setup(self, radio: Radio) -> None:
        self.g = WEIGHTS[self.settings["weight"]]
        self.parallel = self.settings["updates"] == "parallel"
        self.window = self.settings["window"]
        self.mini_slots = self.window + 2 if self.parallel else 0
        self.neighbours_changed(radio)

    def neighbours_changed(self, radio: Radio) -> None:
        self.access = access_probability(radio, self.settings["access"])

    async def control_slot(self, radio: Radio) -> None:
        # Decision schedule
        if self.parallel:
            deciding = await wins_two_hops(radio, self.window, self.access)
        else:
            deciding = picked_alone(radio)
        if not deciding:
            return

        # Inactive and active weights, from the neighbours that discovery found active
        replies = await radio.ask(radio.active_neighbours, "WEIGHTS")
        weights = [reply for reply in replies.values() if len(reply) == 2]
        if len(weights) < len(radio.active_neighbours):
            return  # p(t) is unknown, and keeping the status is always a valid step
        harm = 0.0
        for inactive_weight, active_weight in weights:
            harm += inactive_weight - active_weight
        own_weight = self.g(radio.queue) * self.success_probability(radio)

        # Update probability p(t)
        cost = activation_cost(radio, self.settings)  # 0 in the paper
        if cost:
            radio.note(cost=cost)
        p = logistic(own_weight - harm - cost)
        radio.note(weight=own_weight, harm=harm, p=p)
        radio.decide(radio.random() < p)

    def answer(self, radio: Radio, question: Question) -> tuple[float, float] | None:
        """This link's weight with the asker silent (w0), and with the asker sending (w1)."""
        if question.kind != "WEIGHTS":
            return None
        if not radio.active:
            return 0.0, 0.0
        inactive_weight = self.g(radio.queue) * self.success_probability(radio, question.asker)
        return inactive_weight, inactive_weight * radio.success_factor(question.asker)

    def success_probability(self, radio: Radio, without: int | None = None) -> float:
        """mu: the product form, over the neighbours that were active in the last slot."""
        mu = radio.channel.clear_success
        for link in radio.active_neighbours:
            if link != without:
                mu *= radio.success_factor(link)
        return mu


def activation_cost(radio: Radio, settings: Mapping[str, Any]) -> float:
    """c, which is taken off the argument of p(t), so that fewer links of a crowd turn on.

    `auto` is log(1 + sum of (1 - f)), over the neighbours as they are now.
    """
    cost = settings.get("activation_cost", 0)
    if cost != "auto":
        return float(cost)
    rivals = 0.0
    for link in radio.neighbours:  # not sum(), whose rounding differs between Pythons
        rivals += 1 - radio.success_factor(link)
    return math.log(1 + rivals)
