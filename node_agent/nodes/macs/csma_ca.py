"""Unslotted CSMA-CA of IEEE 802.15.4, with ACKs, retries and duplicate rejection."""

from collections.abc import Mapping
from itertools import count
from typing import Any, ClassVar

from node_agent.nodes import BROADCAST, Mac, Received, data_frame, read_data_frame

_MAX_SIFS_FRAME_BYTES = 18  # aMaxSIFSFrameSize


class CsmaCa(Mac):
    defaults: ClassVar[Mapping[str, Any]] = {
        "min_be": 3,
        "max_be": 5,
        "max_backoffs": 4,
        "max_retries": 3,
        "ack": True,
    }

    @classmethod
    def problem_with(cls, settings: Mapping[str, Any]) -> str | None:
        if not 0 <= settings["min_be"] <= settings["max_be"] <= 20:
            return "csma-ca needs 0 <= min_be <= max_be <= 20"
        if min(settings["max_backoffs"], settings["max_retries"]) < 0:
            return "csma-ca needs max_backoffs and max_retries of 0 or more"
        return None

    def setup(self) -> None:
        self._last_sequences: dict[int, int] = {}
        self._ifs_ends = 0
        self.node.listen()

    async def run(self) -> None:
        node, packets = self.node, self.node.packets
        for sequence in count(node.randrange(256)):
            packet = await packets.next()
            ack = self.settings["ack"] and packet.next_hop != BROADCAST
            frame = data_frame(node.address, packet.next_hop, sequence, packet.data, wants_ack=ack)
            for _ in range(1 + self.settings["max_retries"]):
                if (outcome := await self._attempt(frame, ack)) != "no-ack":
                    break
            if outcome == "busy":
                packets.drop(packet, "channel-never-clear")
            elif outcome == "no-ack":
                packets.drop(packet, "retries-spent")
            else:
                packets.done(packet)
                self._ifs_ends = node.now + self._ifs_us(frame)

    async def _attempt(self, frame: bytes, ack: bool) -> str:
        """One pass of the standard's algorithm: back off, do a CCA, and send if it is clear."""
        node, settings = self.node, self.settings
        exponent = settings["min_be"]
        for _ in range(1 + settings["max_backoffs"]):
            wait_us = node.randrange(1 << exponent) * node.radio.backoff_us
            wait_us += max(self._ifs_ends - node.now, 0)
            sent = await node.send(frame, after_us=wait_us, if_clear=True, await_ack=ack)
            if sent.outcome != "busy":
                return sent.outcome
            exponent = min(exponent + 1, settings["max_be"])
        return "busy"

    def _ifs_us(self, frame: bytes) -> int:
        """The interframe spacing: SIFS (12 symbols) after a short frame, or else LIFS (40)."""
        radio = self.node.radio
        return radio.turnaround_us if len(frame) <= _MAX_SIFS_FRAME_BYTES else 2 * radio.backoff_us

    def on_frame(self, frame: Received) -> None:
        data = read_data_frame(frame.data)
        if data and self._last_sequences.get(data.source) != data.sequence:
            self._last_sequences[data.source] = data.sequence
            self.node.packets.take(data.payload, data.source)
