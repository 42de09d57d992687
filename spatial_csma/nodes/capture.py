"""The frames on the air as pcapng, each behind an IEEE 802.15.4 TAP header."""

import math
import struct
from pathlib import Path

import numpy as np

from air_interface.nodes.calls import MAX_FRAME_BYTES
from air_interface.nodes.messages import Transceiver
from channel_emulator.lockstep.core import Conversation
from channel_emulator.nodes.core import NodeEmulator
from channel_emulator.nodes.record import StepRecord
from channel_emulator.nodes.transmission import Transmission
from channel_emulator.nodes.world import NodeWorld
from spatial_csma.debugging.pcapng import CaptureFile, packet, tagged

_LINK_TYPE_TAP = 283
_FCS_TYPE, _RSS, _CHANNEL, _BEGAN, _ENDED = 0, 1, 3, 5, 6
_CRC_16 = b"\x01"


class CapturedEmulator(NodeEmulator):
    """After every step the file is whole, and its frames are in the order of their first bits."""

    def __init__(self, world: NodeWorld, folder: Path) -> None:
        super().__init__(world)
        self._file = CaptureFile(folder, _LINK_TYPE_TAP)
        self._tail: list[tuple[int, bytes]] = []
        """The file's last packets and their times. A frame still on the air may go before them."""

    def step(self) -> Conversation[StepRecord]:
        record = yield from super().step()
        if record.frames:
            radio = self.world.transceiver
            new = [(f.start, _packet(f, radio, self._received_mw(f))) for f in record.frames]
            merged = sorted(self._tail + new)
            self._file.append((each for _, each in merged), (each for _, each in self._tail))
            settled = record.end - radio.airtime_us(MAX_FRAME_BYTES)
            self._tail = [each for each in merged if each[0] >= settled]
        return record

    def _received_mw(self, frame: Transmission) -> float:
        """The level at the frame's addressee, or else at the sender's strongest neighbour."""
        if (node := frame.addressee) is None:
            mean_mw = np.array(frame.reach.mw)
            mean_mw[list(self.faults.states(frame.start))] = 0
            if not mean_mw[node := int(mean_mw.argmax())]:
                return 0.0
        return self.hardware.medium.power(frame, node)


def _packet(frame: Transmission, radio: Transceiver, mw: float) -> bytes:
    fields = (
        tagged(_FCS_TYPE, _CRC_16)
        + (tagged(_RSS, struct.pack("<f", round(10 * math.log10(mw), 2))) if mw else b"")
        + tagged(_CHANNEL, struct.pack("<HB", frame.channel, 0))
        + tagged(_BEGAN, struct.pack("<Q", 1000 * frame.start))
        + tagged(_ENDED, struct.pack("<Q", 1000 * frame.end))
    )
    header = struct.pack("<BBH", 0, 0, 4 + len(fields)) + fields
    is_cut = frame.end - frame.start < radio.airtime_us(len(frame.data))  # by a crash
    sent_bytes = max(int((frame.end - frame.start - radio.overhead_us) / radio.byte_us), 0)
    return packet(1000 * frame.start, header + (frame.data[:sent_bytes] if is_cut else frame.data))
