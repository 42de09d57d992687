"""The frames on the air, and the power that each brings to each node. It decides no reception."""

from array import array
from bisect import bisect_left, insort
from collections.abc import Collection
from operator import attrgetter

import numpy as np

from air_interface import streams
from air_interface.nodes.calls import MAX_FRAME_BYTES
from air_interface.nodes.frames import BROADCAST
from channel_emulator import draws
from channel_emulator.fading import fading_of
from channel_emulator.nodes.deployment import Coverage, Deployment
from channel_emulator.nodes.faults.base import FaultEffects
from channel_emulator.nodes.transmission import Burst, Transmission

_FADING_BITS = 16
_START, _ORDER = attrgetter("start"), attrgetter("start", "sender")


class Medium:
    def __init__(self, world: Deployment, faults: FaultEffects) -> None:
        self._fading = _fading_table(world)
        self.best_fading = max(self._fading or [1.0])
        self.longest_us = world.transceiver.airtime_us(MAX_FRAME_BYTES)
        self.frames: list[Transmission] = []
        """Recent frames, and those of radios that are turning round, in order of their start."""
        self._faults = faults
        self.adopt(world)

    def adopt(self, world: Deployment) -> None:
        """Recent frames reach the world's new nodes too, as if those had always been there."""
        self.coverage = Coverage(world, self.best_fading)
        self._conditions = world.conditions
        self._fading_keys = world.keys(streams.Stream.FRAME_FADING)
        for frame in self.frames:
            sent = frame.sender, frame.channel, frame.power_dbm, frame.start
            frame.reach = self.coverage.reach(*sent)
            if frame.to == BROADCAST:
                frame.audience = self._audience(frame)

    def add(self, frame: Transmission) -> None:
        if self._fading:
            frame.fading_key = streams.step(self._fading_keys[frame.sender], frame.start)
        if frame.to == BROADCAST:
            frame.audience = self._audience(frame)
        if self.frames and self.frames[-1].start >= frame.start:
            insort(self.frames, frame, key=_ORDER)
        else:
            self.frames.append(frame)

    def forget_old_frames(self, now: int) -> None:
        del self.frames[: bisect_left(self.frames, now - 2 * self.longest_us, key=_START)]

    def power(self, frame: Transmission, node: int) -> float:
        """The frame's received power at the node, after fading, in milliwatts."""
        mw = frame.reach.mw[node]
        if self._fading:
            mw *= self._fading[streams.step(frame.fading_key, node) >> 64 - _FADING_BITS]
        return 0.0 if self._faults and self._faults.shield(frame, node) else mw

    def peak_power(self, node: int, channel: int, start: int, end: int) -> float:
        """What a CCA measures: the highest power in this time, noise included."""
        noise = self._conditions(start / 1e6).noise_mw
        bursts = self.bursts(node, channel, start, end, None)
        if self._faults:
            bursts += self._faults.bursts(node, channel, start, end)
        if len(bursts) < 2:
            return noise + bursts[0][2] if bursts else noise
        peak = power_at(bursts, start)
        for on, _, _ in bursts:  # the power can rise only where a burst begins
            if on > start:
                peak = max(peak, power_at(bursts, on))
        return noise + peak

    def overlapping(
        self, channel: int, start: int, end: int, wanted: Transmission | None
    ) -> list[Transmission]:
        """The frames other than `wanted` on the channel in this time, however far away."""
        found, earliest = [], start - self.longest_us
        for frame in reversed(self.frames):
            if frame.end <= start:
                if frame.start <= earliest:
                    break
            elif frame is not wanted and frame.start < end and frame.channel == channel:
                found.append(frame)
        return found

    def bursts(
        self, node: int, channel: int, start: int, end: int, wanted: Transmission | None
    ) -> list[Burst]:
        """The interference that the overlapping frames bring to the node."""
        bursts = []
        for frame in self.overlapping(channel, start, end, wanted):
            if frame.reach.interferes and (mw := self.power(frame, node)):
                bursts.append((frame.start, frame.end, mw))
        return bursts

    def _audience(self, frame: Transmission) -> Collection[int]:
        """The nodes at which a broadcast reaches the sensitivity: `power` for all at once."""
        if not self._fading or frame.reach.ratios is not None:
            return frame.reach.hearers
        nodes, mw = frame.reach.at_hearers
        picks = draws.step(np.array([frame.fading_key], np.uint64), nodes) >> 64 - _FADING_BITS
        faded = mw * np.frombuffer(self._fading)[picks]
        audible: list[int] = nodes[faded >= frame.reach.sensitivity].tolist()
        return audible


def power_at(bursts: list[Burst], time: int) -> float:
    return sum([mw for on, off, mw in bursts if on <= time < off])


def _fading_table(world: Deployment) -> "array[float] | None":
    """Evenly spaced draws, of which each frame picks one. The models work only on whole arrays."""
    if world.channel.fading == "none":
        return None
    odd = np.arange(1, 2 << _FADING_BITS, 2, dtype=np.uint64)
    return array("d", fading_of(world.channel).gains(odd << np.uint64(63 - _FADING_BITS)).tobytes())
