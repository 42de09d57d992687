"""Who hears what.

A radio's lock is worked out only when it matters, by going through the frames that overlap in
order. So a frame costs nothing at a node that would filter it out.
"""

from array import array
from bisect import bisect_left, insort
from collections.abc import Collection, Iterable
from operator import attrgetter

import numpy as np

from air_interface import streams
from air_interface.nodes.calls import MAX_FRAME_BYTES
from air_interface.nodes.frames import BROADCAST
from channel_emulator import draws
from channel_emulator.fading import fading_of
from channel_emulator.nodes.coverage import Coverage
from channel_emulator.nodes.decoding import Burst, milliwatts, peak, stretches
from channel_emulator.nodes.faults.effects import Effects
from channel_emulator.nodes.radio import Radio
from channel_emulator.nodes.transmission import Fate, Transmission
from channel_emulator.nodes.world import NodeWorld

_LEAST_SINR_TO_LOCK = milliwatts(-5)
_STRONGER_TO_TAKE_OVER = milliwatts(3)
_FADING_BITS = 16
_FAINT = milliwatts(-12)
_SINR_STEP = 1 / 16  # a bound is rounded down to this, so that its error rate is found in the cache
_START, _ORDER = attrgetter("start"), attrgetter("start", "sender")


class Medium:
    def __init__(self, world: NodeWorld, faults: Effects) -> None:
        self._fading = _fading_table(world)
        self._best_fading = max(self._fading or [1.0])
        self.coverage = Coverage(world, self._best_fading)
        self._faults = faults
        self._decoder = world.phy.decoder
        self._preamble_us = world.phy.preamble_us
        self._longest_us = world.transceiver.airtime_us(MAX_FRAME_BYTES)
        self._noise = milliwatts(world.radio.noise_dbm)
        self._sensitivity = world.sensitivity_mw
        self._fading_keys = world.keys(streams.Stream.FRAME_FADING)
        self._error_keys = world.keys(streams.Stream.BIT_ERRORS)
        self._frames: list[Transmission] = []
        """Recent and coming ones, by start."""

    def add(self, frame: Transmission) -> None:
        if self._fading:
            frame.fading_key = streams.step(self._fading_keys[frame.sender], frame.start)
        if frame.to == BROADCAST:
            frame.audience = self._audience(frame)
        if self._frames and self._frames[-1].start >= frame.start:
            insort(self._frames, frame, key=_ORDER)
        else:
            self._frames.append(frame)

    def withdraw(self, frame: Transmission) -> None:
        """It has not begun."""
        self._frames.remove(frame)

    def forget_old_frames(self, radios: list[Radio], now: int) -> None:
        """Only between rounds, and seldom enough that it costs little for each frame."""
        if len(self._frames) > 64 + 8 * len(radios):
            for radio in radios:
                self.settle(radio, now)
            del self._frames[: bisect_left(self._frames, now - 2 * self._longest_us, key=_START)]

    def power(self, frame: Transmission, node: int) -> float:
        mw = frame.reach.mw[node]
        if self._fading:
            mw *= self._fading[streams.step(frame.fading_key, node) >> 64 - _FADING_BITS]
        return 0.0 if self._faults and self._faults.shield(frame, node) else mw

    def peak_power(self, node: int, channel: int, start: int, end: int) -> float:
        bursts = self._bursts(node, channel, start, end, None)
        if self._faults:
            bursts += self._faults.bursts(node, channel, start, end)
        return self._noise + peak(bursts, start)

    def overlapping(
        self, channel: int, start: int, end: int, wanted: Transmission | None
    ) -> list[Transmission]:
        """The other frames in this time, however far away."""
        found, earliest = [], start - self._longest_us
        for frame in reversed(self._frames):
            if frame.start <= earliest:
                break
            overlaps = frame.end > start and frame.start < end and frame.channel == channel
            if overlaps and frame is not wanted:
                found.append(frame)
        return found

    def fate(self, frame: Transmission, radio: Radio, others: list[Transmission]) -> Fate:
        """As the frame ends. `others` are those that overlap it."""
        node, faults = radio.node, self._faults
        if not radio.is_up or (faults and faults.shield(frame, node)):
            return "fault"
        if not self._is_audible(frame, node, signal := self.power(frame, node)):
            return "too-weak"
        if radio.deaf_until > frame.start:
            return "receiver-busy"
        at_most, contested = self._bound(others, node, signal) if others else (0.0, False)
        least_sinr = signal / (self._noise + at_most)
        if contested or faults or least_sinr < 1 or not radio.has_waited_for(frame):
            self.settle(radio, frame.end)
            if radio.lock is not frame:
                return self._why_not_locked(frame, radio)
            if radio.listening.channel is None:
                radio.stay_for(frame)
            if faults and faults.spoil(frame, node):
                return "fault"
        return self._decode(frame, node, signal, least_sinr)

    def settle(self, radio: Radio, now: int) -> None:
        """Bring the radio's lock up to date."""
        if now <= radio.settled:
            return
        # Go back to a moment at which it heard nothing, when it must have been free.
        node, settled, quiet, recent = radio.node, radio.settled, now, []
        for frame in reversed(self._frames):
            if frame.start < settled or frame.start + self._longest_us < quiet:
                break
            near = node in frame.reach.hearers and frame.start < now
            if near and self._is_audible(frame, node, self.power(frame, node)):
                recent.append(frame)
                if frame.end >= quiet:
                    quiet = frame.start
        for frame in reversed(recent):
            if frame.start >= quiet or (radio.lock and radio.lock.end > quiet):
                self._meet(radio, frame)
        radio.settled = now

    def _audience(self, frame: Transmission) -> Collection[int]:
        """Of those whom the best fading would reach, few get it. So all are drawn at once."""
        if not self._fading or frame.reach.ratios is not None:
            return frame.reach.hearers
        nodes, mw = frame.reach.at_hearers
        picks = draws.step(np.array([frame.fading_key], np.uint64), nodes) >> 64 - _FADING_BITS
        audible: list[int] = nodes[
            mw * np.frombuffer(self._fading)[picks] >= self._sensitivity
        ].tolist()
        return audible

    def _bound(self, others: list[Transmission], node: int, signal: float) -> tuple[float, bool]:
        """The most power that they can have together, and whether one could take the lock.

        Most are far away, so this is enough for most frames, and faint ones need no draw.
        """
        total, contested, best = 0.0, False, self._best_fading
        faint = min(signal * _FAINT, self._sensitivity) if others[0].reach.ratios is None else 0.0
        for other in others:
            if (mw := other.reach.mw[node] * best) >= faint:
                mw = self.power(other, node)
                contested = contested or self._is_audible(other, node, mw)
            total += mw
        return total, contested

    def _meet(self, radio: Radio, frame: Transmission) -> None:
        """An audible frame begins."""
        lock, node = radio.lock, radio.node
        if lock and lock.end > frame.start:
            if not (
                frame.start - lock.start <= self._preamble_us
                and frame.channel == lock.channel
                and self.power(frame, node) >= _STRONGER_TO_TAKE_OVER * self.power(lock, node)
            ):
                return
        elif radio.channel_at(frame.start) != frame.channel:
            return
        bursts = self._bursts(node, frame.channel, frame.start, frame.start + 1, frame)
        if self._faults:
            bursts += self._faults.bursts(node, frame.channel, frame.start, frame.start + 1)
        if self._can_lock(frame, node, bursts):
            radio.lock = frame

    def _can_lock(self, frame: Transmission, node: int, bursts: Iterable[Burst]) -> bool:
        unwanted = sum([burst[2] for burst in bursts])
        if frame.reach.ratios is None:  # a measured ratio has the noise in it
            unwanted += self._noise
        return self.power(frame, node) >= _LEAST_SINR_TO_LOCK * unwanted

    def _is_audible(self, frame: Transmission, node: int, mw: float) -> bool:
        """Whether a free radio could lock on to it, at this power."""
        ratios = frame.reach.ratios
        return mw >= self._sensitivity if ratios is None else mw > 0 and ratios[node] > 0

    def _why_not_locked(self, frame: Transmission, radio: Radio) -> Fate:
        if radio.tuned_at > frame.start or radio.channel_at(frame.start) != frame.channel:
            return "receiver-off"
        if radio.lock and radio.lock.end > frame.start:
            return "collision" if radio.lock.channel == frame.channel else "receiver-busy"
        if self._bursts(radio.node, frame.channel, frame.start, frame.start + 1, frame):
            return "collision"
        return "fault" if self._can_lock(frame, radio.node, ()) else "too-weak"

    def _decode(self, frame: Transmission, node: int, signal: float, least_sinr: float) -> Fate:
        """One draw decides, and the first cause that would have been enough is named."""
        start, end, ratios = frame.start, frame.end, frame.reach.ratios
        outside = self._faults.bursts(node, frame.channel, start, end) if self._faults else []
        survives = self._decoder.survives
        at_least = 0.0 if outside else survives(least_sinr // _SINR_STEP * _SINR_STEP, end - start)
        if ratios is not None:
            at_least *= ratios[node]
        if at_least == 1:
            return "received"
        draw = streams.uniform(self._error_keys[node], start, frame.sender)
        if draw < at_least:
            return "received"
        alone = survives(signal / self._noise, end - start) if ratios is None else ratios[node]
        if draw >= alone:
            return "too-weak"
        others = self._bursts(node, frame.channel, start, end, frame)
        if others and draw >= alone * self._share_left(signal, others, start, end):
            return "collision"
        if outside and draw >= alone * self._share_left(signal, others + outside, start, end):
            return "fault"
        return "received"

    def _share_left(self, signal: float, bursts: list[Burst], start: int, end: int) -> float:
        """Of the frames that would survive the noise alone."""
        share, survives = 1.0, self._decoder.survives
        for length, mw in stretches(bursts, start, end):
            if mw:
                alone = survives(signal / self._noise, length)
                share *= alone and survives(signal / (self._noise + mw), length) / alone
        return share

    def _bursts(
        self, node: int, channel: int, start: int, end: int, wanted: Transmission | None
    ) -> list[Burst]:
        bursts = []
        for frame in self.overlapping(channel, start, end, wanted):
            if mw := self.power(frame, node):
                bursts.append((frame.start, frame.end, mw))
        return bursts


def _fading_table(world: NodeWorld) -> "array[float] | None":
    """Evenly spaced draws, of which each frame picks one. The models work only on whole arrays."""
    if world.channel.fading == "none":
        return None
    odd = np.arange(1, 2 << _FADING_BITS, 2, dtype=np.uint64)
    return array("d", fading_of(world.channel).gains(odd << np.uint64(63 - _FADING_BITS)).tobytes())
