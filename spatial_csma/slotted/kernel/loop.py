"""The slots of a block, each with its data slot and its ledger.

This restates the emulator, and a property test keeps the two equal. Draws, products and sums come
in the emulator's order, so that even the rounding is the same.
"""

import math

from spatial_csma.slotted.kernel.compiler import compiled
from spatial_csma.slotted.kernel.control_slot import run_control_slot
from spatial_csma.slotted.kernel.hearing import read_meter
from spatial_csma.slotted.kernel.numbers import fading, fading_bits, uniform
from spatial_csma.slotted.kernel.state import NONE, NOTES_PER_LINK, RESTS, Air, Radio


def run_slots(air: Air, _unused: int) -> int:
    while air.slot < air.end_slot:
        run_control_slot(air)
        if air.error:
            break
        for link in range(air.links):
            _end_control_slot(air, air.radios[link])
        run_data_slot(air)
        for link in range(air.links):
            _update_queue(air, air.radios[link])
        air.slot += 1
        air.row += air.links
    return 0


@compiled
def _end_control_slot(air: Air, radio: Radio) -> None:
    if air.meters_energy:
        read_meter(air, radio)
    first = radio.link * NOTES_PER_LINK
    for place in range(first, first + radio.note_count):
        own, kept = air.own_notes[place], air.notes[air.note_count]
        kept.slot, kept.link, kept.name, kept.value = air.slot, radio.link, own.name, own.value
        air.note_count += 1
    air.sending[radio.link] = radio.active
    air.updated[air.row + radio.link] = radio.updated
    radio.waiting, radio.note_count, radio.updated, radio.assesses = RESTS, 0, False, False


@compiled
def _update_queue(air: Air, radio: Radio) -> None:
    """Update the link's queue and trace, and set what it learns when it next wakes."""
    cell, queue = air.row + radio.link, radio.queue
    acked, first_packet = air.acked[cell], radio.first_packet + radio.dropped
    delivered = acked & (queue > 0)
    air.sent[cell] = air.sending[radio.link]
    air.delay[cell] = (air.slot - air.arrival_slots[first_packet]) * delivered
    first_packet, queue = first_packet + delivered, queue - delivered

    if air.kept_queue:
        air.arrivals[cell] = air.kept_queue - queue
    arrivals = air.arrivals[cell]
    admitted = min(arrivals, air.buffer - queue)
    air.arrival_slots[first_packet + queue] = air.slot  # always written, to save a branch
    for packet in range(1, admitted):
        air.arrival_slots[first_packet + queue + packet] = air.slot
    air.discarded[cell], air.dropped[cell] = radio.dropped, radio.dropped + arrivals - admitted
    air.queue[cell] = radio.queue = queue + admitted
    radio.first_packet, radio.dropped = first_packet, 0

    radio.discovers = air.has_knowledge & (not radio.is_asleep)
    if not radio.is_asleep:
        radio.acked = acked
        if air.measures_power:
            radio.ack_power_dbm = ack_power_dbm(air, radio.link) if acked else math.nan
    if radio.sleeps:
        is_due = 0 < radio.sleeps_until <= air.slot + 1
        is_due |= radio.wakes_on_arrival & (arrivals > 0)
        is_due |= radio.sleeps_while_empty & (radio.queue > 0)
        radio.is_asleep = radio.sleeps = not is_due
        radio.active = False


@compiled
def run_data_slot(air: Air) -> None:
    """From the links that want to send, in `sending`, fill in this slot's row of `acked`."""
    if air.shares_nodes:
        _one_frame_each(air)
    for link in range(air.links):
        air.acked[air.row + link] = air.sending[link] and _is_decoded(air, link)
    if air.shares_nodes:
        _one_reception_each(air)


@compiled
def ack_power_dbm(air: Air, link: int) -> float:
    return 10 * math.log10(air.signals[link]) + air.unit_dbm


@compiled
def _is_decoded(air: Air, link: int) -> bool:
    if air.has_ratios and uniform(air.loss_keys[link], air.slot, 0) >= air.own_ratios[link]:
        return False
    interference = 0.0
    for edge in range(air.rival_starts[link], air.rival_starts[link + 1]):
        other = air.rivals[edge]
        if air.sending[other]:
            # A frame has one power at a node, whoever listens.
            one_node = air.shares_nodes and air.nodes[2 * other + 1] == air.nodes[2 * link + 1]
            bits = fading_bits(air, other if one_node else link, other)
            interference += air.rival_gains[edge] * fading(air, bits)
    needed = air.threshold * (interference + air.data_noise)
    if needed == 0 and not (air.measures_power or air.shares_nodes):
        return True
    air.signals[link] = air.own_gains[link] * fading(air, fading_bits(air, link, link))
    return air.signals[link] >= needed


@compiled
def _rank(air: Air, link: int) -> float:
    return uniform(air.turn_keys[link], air.slot, 0) + min(air.radios[link].queue, 1)


@compiled
def _one_frame_each(air: Air) -> None:
    """A node sends for only one of its links. A draw picks it, and a link with a packet wins."""
    for link in range(air.links):
        other = air.holders[air.nodes[2 * link]]
        if air.sending[link] and (other == NONE or _rank(air, link) > _rank(air, other)):
            air.holders[air.nodes[2 * link]] = link
    for link in range(air.links):
        air.sending[link] = air.holders[air.nodes[2 * link]] == link


@compiled
def _one_reception_each(air: Air) -> None:
    """A node receives only its strongest frame, and none if it is sending."""
    for link in range(air.links):
        air.acked[air.row + link] &= air.holders[air.nodes[2 * link + 1]] == NONE
    for link in range(air.links):
        other = air.holders[air.nodes[2 * link + 1]]
        if air.acked[air.row + link] and (other == NONE or air.signals[link] > air.signals[other]):
            air.holders[air.nodes[2 * link + 1]] = link
    for link in range(air.links):
        air.acked[air.row + link] &= air.holders[air.nodes[2 * link + 1]] == link
    for end in range(2 * air.links):
        air.holders[air.nodes[end]] = NONE
