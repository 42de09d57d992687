"""Control frames on the real air: they fade, add up and capture, and a sender is deaf."""

from collections.abc import Iterable, Iterator

import numpy as np

from air_interface.slotted.control import MAX_MINI_SLOTS, Heard
from air_interface.streams import Stream
from channel_emulator import draws
from channel_emulator.fading import fading_bits, fading_of
from channel_emulator.geometry import Floats, Indices
from channel_emulator.slotted.faults.base import ActiveFaults
from channel_emulator.slotted.media.base import (
    Coupling,
    Medium,
    Reception,
    SlotContext,
    decoded,
    paths,
    sources_of,
)
from channel_emulator.slotted.record import ControlFrame
from channel_emulator.slotted.world import LinkWorld

_BATCH_PAIRS = 1 << 16
FIRST_ASK = 4 * MAX_MINI_SLOTS  # asks take no mini-slot, so their draws go by a count from here
SOURCES = 1 << 32


class FadedMedium(Medium):
    def __init__(self, world: LinkWorld) -> None:
        self.unreliable = range(world.links)
        self._threshold = 10 ** (world.channel.control_threshold_db / 10)
        self._busy = world.busy_level
        self._noise = world.site.budget.noise
        self._coherence = world.channel.coherence_slots
        self._fading = fading_of(world.channel)
        self._coupling = Coupling(close_in=world.channel.interference == "close-in")
        self._keys = draws.link_keys(world.seed, Stream.CONTROL_FADING, world.links)
        self._data_keys = draws.link_keys(world.seed, Stream.FADING, world.links)
        self._turn_keys = draws.link_keys(world.seed, Stream.SHARED_RADIO, world.links)

    def begin_slot(self, context: SlotContext) -> None:
        self._slot, self._site, self._faults = context.slot, context.site, context.faults
        self._slot_keys = draws.step(self._keys, context.slot)
        self._asks = 0
        self._losses = ActiveFaults(pair for pair in context.faults if not pair[0].radiates)
        everyone = np.arange(self._site.links)
        self._jamming = [
            (scope.key, power)
            for fault, scope in context.faults
            if isinstance(power := fault.outside_power(scope, everyone), np.ndarray)
        ]
        self.is_disturbed = bool(self._jamming) or self._noise >= self._busy

    def admit(self, frames: list[ControlFrame]) -> tuple[list[ControlFrame], list[tuple[int, int]]]:
        """A node sends one frame at a time. Where links share it, a draw picks."""
        sources = sources_of(frames)
        if self._site.shared:
            turns = draws.uniform(
                self._turn_keys[sources // 2], self._slot, 1 + frames[0].mini_slot
            )
            order = turns.argsort(kind="stable").tolist()
        else:
            order = range(len(frames))
        nodes = self._nodes(sources).tolist()
        kept = {nodes[index]: index for index in reversed(order)}.values()
        if len(kept) == len(frames):
            return frames, []
        left = [(one.mini_slot, one.sender) for i, one in enumerate(frames) if i not in kept]
        return [frames[index] for index in sorted(kept)], left

    def carry(
        self, mini_slot: int, frames: list[ControlFrame], attentive: Iterable[Iterable[int]]
    ) -> Iterator[Reception]:
        senders = {frame.sender for frame in frames}
        for sender in senders:
            yield sender, Heard(mini_slot, "sent"), False
        listeners = np.array(sorted(set[int]().union(*attentive) - senders), np.intp)
        rows = max(1, _BATCH_PAIRS // max(len(frames), 1))
        for first in range(0, len(listeners), rows):
            yield from self._receive(mini_slot, frames, listeners[first : first + rows])

    def passes(self, kind: str, sender: int, link: int) -> bool:
        """A question or a reply goes between the two ends that hear each other best."""
        self._asks += 1
        listener, sources = np.array([link]), np.array([2 * sender, 2 * sender + 1])
        best = sources[[self._coupling.means(self._site, listener, sources).argmax()]]
        power = self._powers(FIRST_ASK + self._asks, listener, best)[0, 0]
        floor = self._background(FIRST_ASK + self._asks, listener)[0]
        audible = bool(power > 0 and power >= self._threshold * floor)
        return not self._losses.loses(kind, sender, link) and audible

    def _receive(
        self, mini_slot: int, frames: list[ControlFrame], listeners: Indices
    ) -> Iterator[Reception]:
        powers = self._powers(mini_slot, listeners, sources_of(frames))
        for row, column in np.argwhere(powers).tolist() if self._losses else ():
            if self._losses.loses(frames[column].kind, frames[column].sender, int(listeners[row])):
                powers[row, column] = 0.0
        floors, dbm = self._background(mini_slot, listeners).tolist(), self._coupling.dbm
        for link, heard, rest in zip(listeners.tolist(), powers.tolist(), floors, strict=True):
            strongest = max(heard, default=0.0)
            which = heard.index(strongest) if strongest else None
            for column, power in enumerate(heard):
                if column != which:
                    rest += power
            busy = strongest + rest >= self._busy
            if which is not None and strongest >= self._threshold * rest:
                yield link, decoded(frames[which], dbm(strongest)), busy
            elif busy:
                yield link, Heard(mini_slot, "collision", power_dbm=dbm(strongest + rest)), True

    def _powers(self, mini_slot: int, listeners: Indices, sources: Indices) -> Floats:
        """With block fading, control frames share the data's draws. Otherwise each has its own."""
        powers = self._coupling.means(self._site, listeners, sources)
        if self._coherence > 1:
            receivers, transmitters = paths(listeners, sources)
            bits = fading_bits(
                self._data_keys[receivers], self._slot, transmitters, self._coherence
            )
        else:
            keys = self._slot_keys[listeners, np.newaxis]
            bits = draws.step(keys, mini_slot * SOURCES + sources)
        powers *= self._fading.gains(bits)
        for fault, scope in self._faults:
            powers *= fault.shielding(scope, *paths(listeners, sources))
        if self._site.shared:
            own_ends = self._nodes(2 * listeners[:, np.newaxis] + 1 - sources % 2)
            nodes = self._nodes(sources)
            powers[np.isin(own_ends, nodes) & (own_ends != nodes)] = 0.0  # that end is sending
        return powers

    def _background(self, mini_slot: int, listeners: Indices) -> Floats:
        power = np.full(len(listeners), self._noise)
        for key, means in self._jamming:
            if self._coherence > 1:
                bits = fading_bits(self._data_keys[listeners], self._slot, key, self._coherence)
            else:
                bits = draws.step(draws.step(self._slot_keys[listeners], key), mini_slot)
            power += means[listeners] * self._fading.gains(bits)
        return power

    def _nodes(self, sources: Indices) -> Indices:
        if not (shared := self._site.shared):
            return sources
        return np.where(sources % 2, shared.hearers[sources // 2], shared.senders[sources // 2])
