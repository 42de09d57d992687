"""Who sends data, and whose is received, as in `channel_emulator.slotted.data_slot`."""

import math

from spatial_csma.slotted.kernel.compiler import compiled
from spatial_csma.slotted.kernel.numbers import fading, fading_bits, uniform
from spatial_csma.slotted.kernel.state import NONE, Air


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
    for link in range(air.links):
        other = air.holders[air.nodes[2 * link]]
        if air.sending[link] and (other == NONE or _rank(air, link) > _rank(air, other)):
            air.holders[air.nodes[2 * link]] = link
    for link in range(air.links):
        air.sending[link] = air.holders[air.nodes[2 * link]] == link


@compiled
def _one_reception_each(air: Air) -> None:
    """The nodes that send are still held, and deaf."""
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
