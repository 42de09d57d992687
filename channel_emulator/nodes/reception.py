"""The reception rule. A radio receives a frame if all of these hold:

1. The frame is audible: its power reaches the sensitivity, or its link has a measured PDR. A radio
   may ask for more power than that.
2. The radio is not sending or turning round at any time during the frame.
3. The radio locks on to the frame. For that it must be on the frame's channel, and free, as the
   frame begins, and the SINR must be at least -5 dB. During the preamble, a frame that is 3 dB
   stronger takes the lock over (capture).
4. The frame survives the noise and all interference, by the PHY's error rate, and any loss that
   the site lays on each byte.

`fate` and `update_lock` take short cuts. Property tests compare whole runs with the plain rule.
"""

from itertools import pairwise
from operator import itemgetter

from air_interface import streams
from channel_emulator.nodes.deployment import Deployment
from channel_emulator.nodes.faults.base import FaultEffects
from channel_emulator.nodes.medium import Medium, power_at
from channel_emulator.nodes.phy import milliwatts
from channel_emulator.nodes.radio import Radio
from channel_emulator.nodes.transmission import Burst, Fate, Transmission

_LEAST_SINR_TO_LOCK = milliwatts(-5)
_CAPTURE_RATIO = milliwatts(3)
_FAINT_RATIO = milliwatts(-12)
_SINR_STEP = 1 / 16
_POWER = itemgetter(2)


class Reception:
    def __init__(self, world: Deployment, medium: Medium, faults: FaultEffects) -> None:
        self._medium, self._faults = medium, faults
        self._survives, self._preamble_us = world.phy.survives, world.phy.preamble_us
        self._error_keys = world.keys(streams.Stream.BIT_ERRORS)

    def fate(self, frame: Transmission, radio: Radio, others: list[Transmission]) -> Fate:
        """What becomes of a frame, which ends now, at a radio. `others` overlap the frame."""
        node, faults, start, end = radio.node, self._faults, frame.start, frame.end
        if not radio.is_up or (faults and faults.shield(frame, node)):
            return "fault"
        signal = self._medium.power(frame, node)
        if signal < radio.least_mw or not self._is_audible(frame, node, signal):
            return "too-weak"
        if radio.deaf_until > start:
            return "receiver-busy"
        # Most interferers are far away, so a lower bound on the SINR settles most frames.
        at_most, contested = self._bound(others, node, signal) if others else (0.0, False)
        reach = frame.reach
        least_sinr = signal / (reach.noise + at_most)
        may_lack_lock = contested or faults or least_sinr < 1 or not radio.stayed_tuned_for(frame)
        if may_lack_lock and (failure := self._lock_failure(frame, radio, signal)):
            return failure
        if faults and (jamming := faults.bursts(node, frame.channel, start, end)):
            return self._decode(frame, node, signal, jamming)
        # The SINR is rounded down, so that its bit error rate is found in the cache.
        least_pdr = self._survives(least_sinr // _SINR_STEP * _SINR_STEP, end - start)
        least_pdr *= reach.byte_survival ** len(frame.data)
        if reach.ratios is not None:
            least_pdr *= reach.ratios[node]
        key = self._error_keys[node]
        if least_pdr == 1 or streams.uniform(key, start, frame.sender) < least_pdr:
            return "received"
        return self._decode(frame, node, signal, [])

    def update_lock(self, radio: Radio, now: int) -> None:
        """Offer the radio each audible frame that has begun since the last update, in order.

        It goes back only to the last moment with no audible frame, when the radio was surely free.
        """
        if now <= radio.lock_updated:
            return
        medium, node, updated, quiet, recent = self._medium, radio.node, radio.lock_updated, now, []
        for frame in reversed(medium.frames):
            if frame.start < updated or frame.start + medium.longest_us < quiet:
                break
            near = node in frame.reach.hearers and frame.start < now
            if near and self._is_audible(frame, node, signal := medium.power(frame, node)):
                recent.append((frame, signal))
                if frame.end >= quiet:
                    quiet = frame.start
        for frame, signal in reversed(recent):
            if frame.start >= quiet or (radio.lock and radio.lock.end > quiet):
                self._try_lock(radio, frame, signal)
        radio.lock_updated = now

    def _is_audible(self, frame: Transmission, node: int, mw: float) -> bool:
        ratios = frame.reach.ratios
        return mw >= frame.reach.sensitivity if ratios is None else mw > 0 and ratios[node] > 0

    def _bound(self, others: list[Transmission], node: int, signal: float) -> tuple[float, bool]:
        """An upper bound on the others' total power, and whether one of them could take the lock.

        A faint frame counts at its best fading, which spares its draw.
        """
        total, contested, best = 0.0, False, self._medium.best_fading
        faint = signal * _FAINT_RATIO
        for other in others:
            mean = other.reach.mw[node]
            if (mw := mean * best) >= faint or mean >= other.reach.faintest:
                mw = self._medium.power(other, node)
                contested = contested or self._is_audible(other, node, mw)
            total += mw
        return total, contested

    def _try_lock(self, radio: Radio, frame: Transmission, signal: float) -> None:
        lock, node, medium = radio.lock, radio.node, self._medium
        if signal < radio.least_mw:
            return
        if lock and lock.end > frame.start:
            if not (
                frame.start - lock.start <= self._preamble_us
                and frame.channel == lock.channel
                and signal >= _CAPTURE_RATIO * medium.power(lock, node)
            ):
                return
        elif radio.channel_at(frame.start) != frame.channel:
            return
        bursts = medium.bursts(node, frame.channel, frame.start, frame.start + 1, frame)
        if self._faults:
            bursts += self._faults.bursts(node, frame.channel, frame.start, frame.start + 1)
        if self._has_sinr_to_lock(frame, signal, sum(map(_POWER, bursts))):
            radio.lock = frame

    def _has_sinr_to_lock(self, frame: Transmission, signal: float, interference: float) -> bool:
        noise = frame.reach.noise if frame.reach.ratios is None else 0.0  # a measured PDR has it
        return signal >= _LEAST_SINR_TO_LOCK * (interference + noise)

    def _lock_failure(self, frame: Transmission, radio: Radio, signal: float) -> Fate | None:
        """Why the frame does not get to be decoded, or None if it does."""
        self.update_lock(radio, frame.end)
        if radio.lock is frame:
            if radio.listening.channel is None:
                radio.stay_for(frame)
            return "fault" if self._faults and self._faults.spoil(frame, radio.node) else None
        if radio.tuned_at > frame.start or radio.channel_at(frame.start) != frame.channel:
            return "receiver-off"
        if radio.lock and radio.lock.end > frame.start:
            return "collision" if radio.lock.channel == frame.channel else "receiver-busy"
        if self._medium.bursts(radio.node, frame.channel, frame.start, frame.start + 1, frame):
            return "collision"
        return "fault" if self._has_sinr_to_lock(frame, signal, 0.0) else "too-weak"

    def _decode(self, frame: Transmission, node: int, signal: float, jamming: list[Burst]) -> Fate:
        """One draw decides. A loss goes to the first of noise, frames and jamming to explain it."""
        start, end, noise, ratios = frame.start, frame.end, frame.reach.noise, frame.reach.ratios
        draw = streams.uniform(self._error_keys[node], start, frame.sender)
        signal *= frame.reach.leniency
        pdr = self._survives(signal / noise, end - start) if ratios is None else ratios[node]
        pdr *= frame.reach.byte_survival ** len(frame.data)
        if draw >= pdr:
            return "too-weak"
        others = self._medium.bursts(node, frame.channel, start, end, frame)
        if others and draw >= pdr * self._pdr_factor(frame, signal, others):
            return "collision"
        if jamming and draw >= pdr * self._pdr_factor(frame, signal, others + jamming):
            return "fault"
        return "received"

    def _pdr_factor(self, frame: Transmission, signal: float, bursts: list[Burst]) -> float:
        """The factor by which interference lowers a frame's chance against noise alone."""
        start, end, noise = frame.start, frame.end, frame.reach.noise
        factor, survives = 1.0, self._survives
        edges = {edge for burst in bursts for edge in burst[:2] if start < edge < end}
        for first, last in pairwise([start, *sorted(edges), end]):  # each has a constant SINR
            if mw := power_at(bursts, first):
                alone = survives(signal / noise, last - first)
                factor *= alone and survives(signal / (noise + mw), last - first) / alone
        return factor
