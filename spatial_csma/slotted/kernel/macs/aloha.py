"""`node_agent.slotted.policies.aloha`, compiled."""

from typing import Any

from spatial_csma.slotted.kernel import mac
from spatial_csma.slotted.kernel.compiler import caster
from spatial_csma.slotted.kernel.state import Radio
from spatial_csma.slotted.kernel.structs import Struct

NAMES = ()


class Aloha(Struct):
    access: float


STATE = Aloha
_as_state = caster(Aloha)


def state_of(policy: Any, _radio: Any) -> dict[str, Any]:
    return {"access": policy.access}


def turn(radio: Radio, _step: int) -> int:
    mac.decide(radio, (radio.queue > 0) & (mac.random(radio) < _as_state(radio.state)[0].access))
    return 0
