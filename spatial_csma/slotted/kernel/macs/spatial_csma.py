"""`node_agent.slotted.policies.spatial_csma`, compiled."""

from typing import Any

from node_agent.slotted.policies.spatial_csma import activation_cost
from spatial_csma.slotted.kernel import mac, state
from spatial_csma.slotted.kernel.compiler import compiled
from spatial_csma.slotted.kernel.macs import random_access
from spatial_csma.slotted.kernel.macs.random_access import Csma, as_state, g, logistic
from spatial_csma.slotted.kernel.state import NONE, Radio

NAMES = ("INTENT", "DETECT", "WEIGHTS", "cost", "weight", "harm", "p")
STATE = Csma
_DETECT, _WEIGHTS, _COST, _WEIGHT, _HARM, _P = range(1, len(NAMES))
_AFTER_BACKOFF, _OBJECT, _AFTER_OBJECTIONS, _UPDATE = range(
    state.FIRST_OWN_STEP, state.FIRST_OWN_STEP + 4
)


def state_of(policy: Any, radio: Any) -> dict[str, Any]:
    cost = activation_cost(radio, policy.settings)
    return random_access.state_of(policy, radio) | {"access": policy.access, "cost": cost}


def turn(radio: Radio, step: int) -> int:
    self = as_state(radio.state)[0]
    if step == state.START and not self.parallel:
        if random_access.picked_alone(radio):
            mac.ask_active_neighbours(radio, _WEIGHTS, _UPDATE)
    elif step == state.START and mac.random(radio) < self.access:
        random_access.back_off(self, radio, _AFTER_BACKOFF)
    elif step == _AFTER_BACKOFF and random_access.won_backoff(self, radio):
        mac.send(radio, random_access.INTENT, self.window)
        mac.listen(radio, self.window + 2, _AFTER_OBJECTIONS)
    elif step in (state.START, _AFTER_BACKOFF):
        mac.wait_for(radio, state.ON_COLLISION, self.window, self.window + 1, _OBJECT)
    elif step == _OBJECT:
        mac.send(radio, _DETECT, self.window + 1)
    elif step == _AFTER_OBJECTIONS:
        if mac.outcome_at(radio, self.window + 1) == state.IDLE:
            mac.ask_active_neighbours(radio, _WEIGHTS, _UPDATE)
    elif step == state.ANSWER:
        _answer(self, radio)
    else:
        _update(self, radio)
    return 0


@compiled
def _weight(self: Csma, radio: Radio, without: int) -> tuple[float, float]:
    """The link's weight if the link `without` is silent, and that link's success factor."""
    air, factor = radio.air, 1.0
    mu = air.clear_success[radio.link]
    for edge in mac.edges(radio):
        is_left_out = air.near[edge] == without
        factor = air.factors[edge] if is_left_out else factor
        mu *= air.factors[edge] if mac.is_active(radio, edge) & (not is_left_out) else 1.0
    return g(self, radio.queue) * mu, factor


@compiled
def _answer(self: Csma, radio: Radio) -> None:
    weight, factor = 0.0, 0.0
    if radio.active:
        weight, factor = _weight(self, radio, radio.air.questions[radio.question].asker)
    mac.reply(radio, 2)
    mac.put(radio.air, weight)
    mac.put(radio.air, weight * factor)


@compiled
def _update(self: Csma, radio: Radio) -> None:
    air, harm = radio.air, 0.0
    for index in range(radio.first_asked, radio.first_asked + radio.asked_count):
        question = air.questions[index]
        if question.value_count == NONE:
            return
        harm += air.words[question.payload] - air.words[question.payload + 1]
    weight = _weight(self, radio, NONE)[0]
    p = logistic(weight - harm - self.cost)
    if self.cost:
        mac.note(radio, _COST, self.cost)
    mac.note(radio, _WEIGHT, weight)
    mac.note(radio, _HARM, harm)
    mac.note(radio, _P, p)
    mac.decide(radio, mac.random(radio) < p)
