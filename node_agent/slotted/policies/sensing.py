"""Longest queue first for a radio that is told nothing. It learns from powers and ACKs alone.

A link with packets claims the data slot if it gains more than it takes from the claims that
outrank it. A half-duplex radio cannot hear a tie, so the link repeats its claim at random turns,
listens in between, and takes the claim back once it has heard a better one.
"""

import math
import struct

from air_interface.slotted.control import End
from node_agent.slotted.policy import Policy
from node_agent.slotted.radio import Radio

# The queue; the chance of success in 255ths, or 0 to withdraw; own signal + transmit power, in dB
CLAIM = struct.Struct(">HBb")
NO_LEVEL = -128
ENDS: tuple[End, End] = ("transmitter", "receiver")
CAUTION = 1.6  # harm counts for more than gain, because some of it goes unheard
MEMORY_SLOTS, STALE_SLOTS = 100, 1000
FAINT_SNR = 30  # times the threshold


class Sensing(Policy):
    measures_power = True

    def setup(self, radio: Radio) -> None:
        self.mini_slots = self.settings.get("mini_slots", 64)
        if not self.mini_slots:
            raise ValueError("sensing needs mini-slots: set mac.params.mini_slots to 1 or more")
        self.noise = 0.0 if radio.noise_dbm is None else 10 ** (radio.noise_dbm / 10)
        self.means: dict[tuple[int, End], tuple[float, float, int]] = {}
        """For each link and end: the mean power in mW, its weight in samples, and their slot."""

    async def control_slot(self, radio: Radio) -> None:
        if radio.ack_power_dbm is not None:
            self.learn(radio, radio.link, "receiver", radio.ack_power_dbm)
        radio.decide(False)
        if radio.queue == 0:
            radio.sleep()
            return
        queue, own = min(radio.queue, 65535), self.power(radio, radio.link, "receiver")
        level = round(10 * math.log10(own) + radio.tx_power_dbm) if own else NO_LEVEL
        level = max(NO_LEVEL, min(level, 127))
        # Few hear the harm that they do to a faint link, so it speaks up more often.
        faint = own < FAINT_SNR * radio.channel.sir_threshold * self.noise
        gap = max(self.mini_slots / (6 if faint else 4), 3)
        turn = int(self.mini_slots * (3 / math.sqrt(queue) + radio.random()) / 8)
        frames = int(2 * radio.random())
        claims: dict[int, tuple[int, ...]] = {}
        while turn < self.mini_slots:
            for heard in (await radio.listen(until=turn)).values():
                if heard.kind == "CLAIM" and len(heard.data) == CLAIM.size:
                    assert heard.sender is not None and heard.power_dbm is not None
                    self.learn(radio, heard.sender, heard.end, heard.power_dbm)
                    claims[heard.sender] = CLAIM.unpack(heard.data)
            success, harm = self.weigh(radio, queue, own, claims)
            joins = queue * success > CAUTION * harm
            if joins or radio.active:
                claim = CLAIM.pack(queue, math.ceil(255 * success) if joins else 0, level)
                radio.send("CLAIM", data=claim, at=turn, end=ENDS[frames % 2])
                frames += 1
            radio.decide(joins)
            radio.note(success=success, harm=harm)
            turn += 1 + int(radio.random() * gap)

    def weigh(
        self, radio: Radio, queue: int, own: float, claims: dict[int, tuple[int, ...]]
    ) -> tuple[float, float]:
        """This link's chance beside the claims that outrank it, and what it would cost them."""
        success, harm, threshold = 1.0, 0.0, radio.channel.sir_threshold
        luck = radio.shared_random  # it settles a tie between two queues, the same way at both
        for link, (their_queue, their_success, their_level) in sorted(claims.items()):
            ahead = their_queue > queue or (their_queue == queue and luck(link) > luck(radio.link))
            if not (their_success and ahead):
                continue
            suffered, caused = (self.power(radio, link, end) for end in ENDS)
            # Until the first ACK, a link takes whoever it hears to be as strong as itself.
            success /= 1 + threshold * ((suffered or caused) / own if own else 1)
            share = 1.0
            if their_level != NO_LEVEL:
                share = (caused or suffered) * 10 ** ((radio.tx_power_dbm - their_level) / 10)
            harm += their_queue * their_success / 255 * (1 - 1 / (1 + threshold * share))
        return success, harm

    def learn(self, radio: Radio, link: int, end: End, power_dbm: float) -> None:
        """A running mean, in which a sample counts for less the older it gets."""
        mean, samples, then = self.means.get((link, end), (0.0, 0.0, radio.slot))
        samples = samples * math.exp((then - radio.slot) / MEMORY_SLOTS) + 1
        mean += (10 ** (power_dbm / 10) - mean) / samples
        self.means[link, end] = mean, samples, radio.slot

    def power(self, radio: Radio, link: int, end: End) -> float:
        """The mean power from this end in mW, or zero if it has not been heard for long."""
        mean, _, then = self.means.get((link, end), (0.0, 0.0, 0))
        return mean if radio.slot - then < STALE_SLOTS else 0.0
