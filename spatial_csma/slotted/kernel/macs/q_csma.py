"""`node_agent.slotted.policies.q_csma`, compiled."""

from typing import Any

from spatial_csma.slotted.kernel.macs.random_access import (
    Csma,
    as_state,
    back_off,
    g,
    logistic,
    picked_alone,
    settings_of,
    won_backoff,
)
from spatial_csma.slotted.kernel.radio import decide, edges, is_active, random
from spatial_csma.slotted.kernel.state import FIRST_OWN_STEP, START, Radio

NAMES = ("INTENT",)
STATE = Csma
_AFTER_BACKOFF = FIRST_OWN_STEP


def state_of(policy: Any, _radio: Any) -> dict[str, Any]:
    return settings_of(policy)


def turn(radio: Radio, step: int) -> int:
    self = as_state(radio.state)[0]
    if step == START and self.parallel:
        back_off(self, radio, _AFTER_BACKOFF)
    elif won_backoff(self, radio) if self.parallel else picked_alone(radio):
        channel_free = True
        for edge in edges(radio):
            channel_free &= not is_active(radio, edge)
        decide(radio, channel_free and random(radio) < logistic(g(self, radio.queue)))
    return 0
