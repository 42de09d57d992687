"""`node_agent.slotted.policies.sensing`, compiled."""

import math
from typing import Any

import numpy as np

from node_agent.slotted.policies import sensing
from node_agent.slotted.policies.sensing import NO_LEVEL
from spatial_csma.slotted.kernel import mac
from spatial_csma.slotted.kernel.compiler import caster, compiled, power
from spatial_csma.slotted.kernel.hearing import pairs_of
from spatial_csma.slotted.kernel.numbers import place_of
from spatial_csma.slotted.kernel.state import FIRST_OWN_STEP, FRAME, NONE, START, Radio
from spatial_csma.slotted.kernel.structs import Struct

NAMES = ("CLAIM", "success", "harm")
_CLAIM, _SUCCESS, _HARM = range(len(NAMES))
_CLAIM_BYTES = sensing.CLAIM.size
_AT_TURN = FIRST_OWN_STEP


class Power(Struct):
    """A running mean of a power in mW, with the slot of its latest sample."""

    mean: float
    samples: float
    slot: int


class Sensing(Struct):
    mini_slots: int
    noise: float
    tx_power_dbm: float
    turn: int
    frames: int
    gap: float
    level: float
    own: Power


class Rival(Struct):
    """Another link's latest claim, and the running mean of the power from each of its ends."""

    until_slot: int
    queue: float
    success: float
    level: float
    suffered: Power
    caused: Power


STATE, PEER = Sensing, Rival
_as_state, _as_peers = caster(Sensing), caster(Rival)


def state_of(policy: Any, radio: Any) -> dict[str, Any]:
    own = {"noise": policy.noise, "tx_power_dbm": radio.tx_power_dbm}
    return own | {"mini_slots": policy.mini_slots}


def turn(radio: Radio, step: int) -> int:
    self, air = _as_state(radio.state)[0], radio.air
    if step != START:
        _take_claims(radio)
        _claim(self, radio)
        self.turn += 1 + int(mac.random(radio) * self.gap)
    else:
        if not math.isnan(radio.ack_power_dbm):
            _learn(self.own, air.slot, radio.ack_power_dbm)
        mac.decide(radio, False)
        if radio.queue == 0:
            mac.sleep_while_empty(radio)  # with an empty queue, that is until a packet comes
            return 0
        own = _recall(self.own, air.slot)
        level = float(np.rint(10 * math.log10(own) + self.tx_power_dbm)) if own else NO_LEVEL
        self.level = max(NO_LEVEL, min(level, 127))
        faint = own < sensing.FAINT_SNR * air.threshold * self.noise
        self.gap = max(self.mini_slots / (6 if faint else 4), 3)
        wait = 3 / math.sqrt(min(radio.queue, 65535)) + mac.random(radio)
        self.turn = int(self.mini_slots * wait / 8)
        self.frames = int(2 * mac.random(radio))
    if self.turn < self.mini_slots:
        mac.listen(radio, self.turn, _AT_TURN)
    return 0


@compiled
def _learn(known: Power, slot: int, power_dbm: float) -> None:
    known.samples = known.samples * math.exp((known.slot - slot) / sensing.MEMORY_SLOTS) + 1
    known.mean += (power(10.0, power_dbm / 10) - known.mean) / known.samples
    known.slot = slot


@compiled
def _recall(known: Power, slot: int) -> float:
    return known.mean if slot - known.slot < sensing.STALE_SLOTS else 0.0


@compiled
def _take_claims(radio: Radio) -> None:
    air, index = radio.air, radio.first_heard
    while index != NONE:
        heard = air.heard[index]
        index = heard.next
        if heard.outcome != FRAME:
            continue
        frame = air.frames[heard.frame]
        rival = _as_peers(air.peers)[place_of(air.pair_starts, air.pairs, radio.link, frame.sender)]
        _learn(rival.caused if frame.end else rival.suffered, air.slot, heard.power_dbm)
        rival.until_slot, rival.queue = air.slot + 1, air.words[frame.payload]
        rival.success, rival.level = air.words[frame.payload + 1], air.words[frame.payload + 2]


@compiled
def _weigh(self: Sensing, radio: Radio, queue: int) -> tuple[float, float]:
    air, success, harm = radio.air, 1.0, 0.0
    own = _recall(self.own, air.slot)
    luck = mac.shared_random(air, radio.link)  # it settles a tie
    for pair in pairs_of(air, radio.link):
        rival = _as_peers(air.peers)[pair]
        if rival.until_slot <= air.slot or not rival.success or rival.queue < queue:
            continue
        if rival.queue == queue and mac.shared_random(air, air.pairs[pair]) <= luck:
            continue
        suffered, caused = _recall(rival.suffered, air.slot), _recall(rival.caused, air.slot)
        success /= 1 + air.threshold * ((suffered or caused) / own if own else 1)
        share = 1.0
        if rival.level != NO_LEVEL:
            share = (caused or suffered) * power(10.0, (self.tx_power_dbm - rival.level) / 10)
        harm += rival.queue * rival.success / 255 * (1 - 1 / (1 + air.threshold * share))
    return success, harm


@compiled
def _claim(self: Sensing, radio: Radio) -> None:
    queue = min(radio.queue, 65535)
    success, harm = _weigh(self, radio, queue)
    joins = queue * success > sensing.CAUTION * harm
    if joins or radio.active:
        frame = mac.send(radio, _CLAIM, self.turn)
        frame.end, frame.data_size = self.frames % 2, _CLAIM_BYTES
        mac.put(radio.air, float(queue))
        mac.put(radio.air, float(math.ceil(255 * success)) if joins else 0.0)
        mac.put(radio.air, self.level)
        self.frames += 1
    mac.decide(radio, joins)
    mac.note(radio, _SUCCESS, success)
    mac.note(radio, _HARM, harm)
