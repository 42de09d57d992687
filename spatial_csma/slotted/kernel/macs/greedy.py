"""`node_agent.slotted.policies.greedy`, compiled."""

from typing import Any

from node_agent.slotted.policies.greedy import CURVE, JITTER, MINI_SLOTS, RETRY_WINDOW, SPAN
from spatial_csma.slotted.kernel import mac, state
from spatial_csma.slotted.kernel.compiler import caster, compiled, power
from spatial_csma.slotted.kernel.numbers import place_of
from spatial_csma.slotted.kernel.state import NONE, Radio
from spatial_csma.slotted.kernel.structs import Struct

NAMES = ("JOIN", "weight", "harm")
_JOIN, _WEIGHT, _HARM = range(len(NAMES))
_AT_TURN, _COLLIDED = range(state.FIRST_OWN_STEP, state.FIRST_OWN_STEP + 2)


class Greedy(Struct):
    turn: int


class Joined(Struct):
    """A neighbour's latest JOIN. Links further away do no harm, and so are left out."""

    until_slot: int
    weight: float


STATE, PEER = Greedy, Joined
_as_state, _as_peers = caster(Greedy), caster(Joined)


def state_of(_policy: Any, _radio: Any) -> dict[str, Any]:
    return {}


def turn(radio: Radio, step: int) -> int:
    self = _as_state(radio.state)[0]
    if step == _AT_TURN:
        _join_if_worthwhile(self, radio)
        return 0
    mac.decide(radio, False)
    mac.sleep_while_empty(radio)
    if step != state.START:
        self.turn += 1 + int(mac.random(radio) * RETRY_WINDOW)
    elif radio.queue:
        self.turn = int(SPAN / power(radio.queue, CURVE) + mac.random(radio) * JITTER)
    else:
        return 0
    if self.turn < MINI_SLOTS:
        mac.listen(radio, self.turn, _AT_TURN)
    return 0


@compiled
def _join_if_worthwhile(self: Greedy, radio: Radio) -> None:
    air, index = radio.air, radio.first_heard
    joined = _as_peers(air.peers)
    while index != NONE:
        heard = air.heard[index]
        if heard.outcome == state.FRAME:
            frame = air.frames[heard.frame]
            edge = place_of(air.near_starts, air.near, radio.link, frame.sender)
            if edge != NONE:
                joined[edge].until_slot = air.slot + 1
                joined[edge].weight = air.words[frame.payload]
        index = heard.next

    mu, harm = air.clear_success[radio.link], 0.0
    for edge in mac.edges(radio):
        if joined[edge].until_slot > air.slot:
            mu *= air.factors[edge]
            harm += joined[edge].weight * (1 - air.factors[edge])
    weight = radio.queue * mu
    mac.note(radio, _WEIGHT, weight)
    mac.note(radio, _HARM, harm)
    if weight > harm:
        mac.send(radio, _JOIN, self.turn).value_count = 1
        mac.put(air, weight)
        mac.decide(radio, True)
        mac.wait_for(radio, state.ON_COLLISION, self.turn, self.turn + 1, _COLLIDED)
