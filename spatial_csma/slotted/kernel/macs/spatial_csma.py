"""`node_agent.slotted.policies.spatial_csma`, compiled."""

from typing import Any

from node_agent.slotted.policies.activation_cost import activation_cost
from spatial_csma.slotted.kernel.compiler import compiled
from spatial_csma.slotted.kernel.macs.random_access import (
    INTENT,
    Csma,
    as_state,
    back_off,
    g,
    logistic,
    picked_alone,
    settings_of,
    won_backoff,
)
from spatial_csma.slotted.kernel.radio import (
    ask_active_neighbours,
    decide,
    edges,
    is_active,
    listen,
    note,
    outcome_at,
    put,
    random,
    reply,
    send,
    wait_for,
)
from spatial_csma.slotted.kernel.state import (
    ANSWER,
    FIRST_OWN_STEP,
    IDLE,
    NONE,
    ON_COLLISION,
    START,
    Radio,
)

NAMES = ("INTENT", "DETECT", "WEIGHTS", "cost", "weight", "harm", "p")
STATE = Csma
_DETECT, _WEIGHTS, _COST, _WEIGHT, _HARM, _P = range(1, len(NAMES))
_AFTER_BACKOFF, _OBJECT, _AFTER_OBJECTIONS, _UPDATE = range(FIRST_OWN_STEP, FIRST_OWN_STEP + 4)


def state_of(policy: Any, radio: Any) -> dict[str, Any]:
    cost = activation_cost(radio, policy.settings)
    return settings_of(policy) | {"access": policy.access, "cost": cost}


def turn(radio: Radio, step: int) -> int:
    self = as_state(radio.state)[0]
    if step == START and not self.parallel:
        if picked_alone(radio):
            ask_active_neighbours(radio, _WEIGHTS, _UPDATE)
    elif step == START and random(radio) < self.access:
        back_off(self, radio, _AFTER_BACKOFF)
    elif step == _AFTER_BACKOFF and won_backoff(self, radio):
        send(radio, INTENT, self.window)
        listen(radio, self.window + 2, _AFTER_OBJECTIONS)
    elif step in (START, _AFTER_BACKOFF):
        wait_for(radio, ON_COLLISION, self.window, self.window + 1, _OBJECT)
    elif step == _OBJECT:
        send(radio, _DETECT, self.window + 1)
    elif step == _AFTER_OBJECTIONS:
        if outcome_at(radio, self.window + 1) == IDLE:
            ask_active_neighbours(radio, _WEIGHTS, _UPDATE)
    elif step == ANSWER:
        _answer(self, radio)
    else:
        _update(self, radio)
    return 0


@compiled
def _weight(self: Csma, radio: Radio, without: int) -> tuple[float, float]:
    """With `without` silent, and the factor that `without` would add."""
    air, factor = radio.air, 1.0
    mu = air.clear_success[radio.link]
    for edge in edges(radio):
        is_left_out = air.near[edge] == without
        factor = air.factors[edge] if is_left_out else factor
        mu *= air.factors[edge] if is_active(radio, edge) & (not is_left_out) else 1.0
    return g(self, radio.queue) * mu, factor


@compiled
def _answer(self: Csma, radio: Radio) -> None:
    weight, factor = 0.0, 0.0
    if radio.active:
        weight, factor = _weight(self, radio, radio.air.questions[radio.question].asker)
    reply(radio, 2)
    put(radio.air, weight)
    put(radio.air, weight * factor)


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
        note(radio, _COST, self.cost)
    note(radio, _WEIGHT, weight)
    note(radio, _HARM, harm)
    note(radio, _P, p)
    decide(radio, random(radio) < p)
