"""Control frames on the real air: they fade, add up and capture, and a sender is deaf."""

import math

import numpy as np

from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.slotted.media.faded import FIRST_ASK, SOURCES
from channel_emulator.slotted.site.neighbours import Neighbourhood
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.slotted.kernel.compiler import caster, compiled
from spatial_csma.slotted.kernel.hearing import count_sent, hear, listens, pairs_of, set_pairs
from spatial_csma.slotted.kernel.numbers import dbm, fading, fading_bits, place_of, step, uniform
from spatial_csma.slotted.kernel.state import COLLISION, FRAME, NONE, SENT, Air, PlannedFrame, Radio
from spatial_csma.slotted.kernel.structs import Bits, Instance, Int32, Rows, Struct, many


class Reception(Struct):
    is_open: bool
    sends: bool
    frame: Int32
    """The strongest frame."""
    strongest: float
    rest: float


class Faded(Struct):
    threshold: float
    busy: float
    keys: Rows[Bits]
    receptions: Rows[Reception]
    listeners: Rows[Int32]
    """The links whose reception is open."""
    listener_count: int
    powers: Rows[float]
    """The faded powers, laid out like `Air.means`."""
    asks: int
    slot_of_asks: int


_as_medium = caster(Faded)


def prepare(air: Instance, world: LinkWorld) -> Instance:
    site, interference = world.site, world.channel.interference
    pairs = site.interfering_pairs(interference)
    if site.shared:
        pairs = Neighbourhood(site.links, *np.hstack([pairs, site.shared.pairs])).edges
    set_pairs(air, site, pairs, close_in=interference == "close-in")
    air.set(is_disturbed=site.budget.noise >= world.busy_level)
    medium = Instance(Faded)
    medium.set(
        threshold=10 ** (world.channel.control_threshold_db / 10),
        busy=world.busy_level,
        keys=draws.link_keys(world.seed, Stream.CONTROL_FADING, site.links),
        receptions=many(Reception, site.links),
        listeners=np.zeros(site.links),
        powers=np.zeros(2 * len(pairs[0])),
    )
    air.set(medium=medium.address)
    return medium


def passes(radio: Radio, link: int) -> int:
    """A question or a reply goes between the two ends that hear each other best."""
    air = radio.air
    medium = _as_medium(air.medium)[0]
    medium.asks = medium.asks + 1 if medium.slot_of_asks == air.slot else 1
    medium.slot_of_asks = air.slot
    pair = place_of(air.pair_starts, air.pairs, radio.link, link)
    end = int(air.means[2 * pair + 1] > air.means[2 * pair])
    power = _power(air, medium, FIRST_ASK + medium.asks, radio.link, end, pair)
    return power > 0 and power >= medium.threshold * air.noise


def carry(air: Air, first: int) -> int:
    medium = _as_medium(air.medium)[0]
    index = first = _admit(air, first)
    while index != NONE:
        frame = air.frames[index]
        count_sent(air, frame)
        if not medium.receptions[frame.sender].sends:
            medium.receptions[frame.sender].sends = True
            hear(air, air.radios[frame.sender], SENT, index, math.nan, False)
        index = frame.next
    for link in range(air.links if air.is_disturbed else 0):
        _opens(air, medium, link)
    index = first
    while index != NONE:
        _spread(air, medium, index)
        index = air.frames[index].next
    index = first
    while index != NONE:
        frame = air.frames[index]
        for pair in pairs_of(air, frame.sender):
            reception = medium.receptions[air.pairs[pair]]
            if reception.is_open and reception.frame != index:
                reception.rest += medium.powers[2 * pair + frame.end]
        medium.receptions[frame.sender].sends = False
        air.holders[_node(air, frame)] = NONE
        index = frame.next
    for place in range(medium.listener_count):
        _receive(air, medium, medium.listeners[place])
    medium.listener_count = 0
    return 0


@compiled
def _node(air: Air, frame: PlannedFrame) -> int:
    return air.nodes[2 * frame.sender + frame.end]


@compiled
def _draw(air: Air, frame: PlannedFrame) -> float:
    return uniform(air.turn_keys[frame.sender], air.slot, 1 + air.now)


@compiled
def _admit(air: Air, first: int) -> int:
    """A node sends one frame at a time, which then holds it. Where links share it, a draw picks."""
    index = first
    while index != NONE:
        frame = air.frames[index]
        other = air.holders[_node(air, frame)]
        if other == NONE or _draw(air, frame) < _draw(air, air.frames[other]):
            air.holders[_node(air, frame)] = index
        index = frame.next
    index, last = first, NONE
    while index != NONE:
        frame = air.frames[index]
        if air.holders[_node(air, frame)] == index:
            last = index
        elif last == NONE:
            first = frame.next
        else:
            air.frames[last].next = frame.next
        index = frame.next
    return first


@compiled
def _opens(air: Air, medium: Faded, link: int) -> bool:
    """Open the link's reception if it listens or assesses now, and say whether it is open."""
    radio, reception = air.radios[link], medium.receptions[link]
    if not (reception.is_open or reception.sends) and (radio.assesses or listens(air, radio)):
        reception.is_open, reception.frame = True, NONE
        reception.strongest, reception.rest = 0.0, air.noise
        medium.listeners[medium.listener_count] = link
        medium.listener_count += 1
    return reception.is_open


@compiled
def _spread(air: Air, medium: Faded, index: int) -> None:
    frame = air.frames[index]
    for pair in pairs_of(air, frame.sender):
        link = air.pairs[pair]
        if not _opens(air, medium, link):
            continue
        own_end, power = air.nodes[2 * link + 1 - frame.end], 0.0
        if air.holders[own_end] == NONE or own_end == _node(air, frame):  # or that end is sending
            power = _power(air, medium, air.now, frame.sender, frame.end, pair)
        medium.powers[2 * pair + frame.end] = power
        if power > medium.receptions[link].strongest:
            medium.receptions[link].strongest, medium.receptions[link].frame = power, index


@compiled
def _power(air: Air, medium: Faded, mini_slot: int, sender: int, end: int, pair: int) -> float:
    """With block fading, control frames share the data's draws. Otherwise each has its own."""
    link = air.pairs[pair]
    if air.coherence > 1:
        bits = fading_bits(air, sender, link) if end else fading_bits(air, link, sender)
    else:
        bits = step(step(medium.keys[link], air.slot), mini_slot * SOURCES + 2 * sender + end)
    return air.means[2 * pair + end] * fading(air, bits)


@compiled
def _receive(air: Air, medium: Faded, link: int) -> None:
    reception = medium.receptions[link]
    reception.is_open = False
    strongest, rest = reception.strongest, reception.rest
    busy = strongest + rest >= medium.busy
    if reception.frame != NONE and strongest >= medium.threshold * rest:
        hear(air, air.radios[link], FRAME, reception.frame, dbm(air, strongest), busy)
    elif busy:
        hear(air, air.radios[link], COLLISION, NONE, dbm(air, strongest + rest), busy)
