"""The paper's control channel: a frame reaches all neighbours, and any two frames collide."""

import math

from channel_emulator.slotted.world import LinkWorld
from spatial_csma.slotted.kernel.compiler import caster, compiled
from spatial_csma.slotted.kernel.hearing import count_sent, hear, pairs_of, set_pairs
from spatial_csma.slotted.kernel.numbers import dbm
from spatial_csma.slotted.kernel.state import COLLISION, FRAME, NONE, SENT, Air, Radio
from spatial_csma.slotted.kernel.structs import Array, Instance, Int32, Struct, many


class Reached(Struct):
    """What reaches one link in this mini-slot. It is all zeros between mini-slots."""

    frames: Int32
    own_frames: Int32
    power: float


_as_reached = caster(Reached)


def prepare(air: Instance, world: LinkWorld) -> Array:
    set_pairs(air, world.site, world.site.neighbourhood.edges, close_in=False)
    reached = many(Reached, world.links)
    air.set(medium=reached.ctypes.data)
    return reached


def passes(_radio: Radio, _link: int) -> int:
    return True


def carry(air: Air, first: int) -> int:
    reached, index = _as_reached(air.medium), first
    while index != NONE:
        frame = air.frames[index]
        count_sent(air, frame)
        # A sender is within its own reach: the paper assumes that it notices a collision.
        reached[frame.sender].frames += 1
        reached[frame.sender].own_frames += 1
        for pair in pairs_of(air, frame.sender):
            reached[air.pairs[pair]].frames += 1
            if air.measures_power:
                reached[air.pairs[pair]].power += air.means[2 * pair + frame.end]
        index = frame.next
    index = first
    while index != NONE:
        sender = air.frames[index].sender
        _deliver(air, air.radios[sender], reached[sender], index)
        for pair in pairs_of(air, sender):
            _deliver(air, air.radios[air.pairs[pair]], reached[air.pairs[pair]], index)
        index = air.frames[index].next
    return 0


@compiled
def _deliver(air: Air, radio: Radio, reached: Reached, frame: int) -> None:
    if not reached.frames:
        return
    outcome = COLLISION if reached.frames > 1 else SENT if reached.own_frames else FRAME
    has_power = air.measures_power and reached.frames > reached.own_frames
    power_dbm = dbm(air, reached.power) if has_power else math.nan
    hear(air, radio, outcome, frame, power_dbm, outcome != SENT)
    reached.frames, reached.own_frames, reached.power = 0, 0, 0.0
