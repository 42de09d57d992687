"""`node_agent.slotted.policies.q_csma`, compiled."""

from spatial_csma.slotted.kernel import mac
from spatial_csma.slotted.kernel.macs import random_access
from spatial_csma.slotted.kernel.macs.random_access import Csma, as_state, g, logistic
from spatial_csma.slotted.kernel.state import FIRST_OWN_STEP, START, Radio

NAMES = ("INTENT",)
STATE = Csma
_AFTER_BACKOFF = FIRST_OWN_STEP
state_of = random_access.state_of


def turn(radio: Radio, step: int) -> int:
    self = as_state(radio.state)[0]
    if step == START and self.parallel:
        random_access.back_off(self, radio, _AFTER_BACKOFF)
    elif (
        random_access.won_backoff(self, radio)
        if self.parallel
        else random_access.picked_alone(radio)
    ):
        channel_free = True
        for edge in mac.edges(radio):
            channel_free &= not mac.is_active(radio, edge)
        mac.decide(radio, channel_free and mac.random(radio) < logistic(g(self, radio.queue)))
    return 0
