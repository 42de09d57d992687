"""The frames on the air as pcapng, each behind the IEEE 802.15.4 TAP header with its channel."""

import struct
from pathlib import Path

from air_interface.nodes.calls import MAX_FRAME_BYTES
from air_interface.nodes.messages import Transceiver
from channel_emulator.lockstep.rounds import Conversation
from channel_emulator.nodes.core import NodeEmulator
from channel_emulator.nodes.record import Stretch
from channel_emulator.nodes.transmission import Transmission
from channel_emulator.nodes.world import NodeWorld
from spatial_csma.debugging.pcapng import CaptureFile, packet, tagged

_LINK_TYPE_TAP = 283
_CHECKSUM_TYPE, _CHANNEL, _BEGAN, _ENDED = 0, 3, 5, 6
_CRC_16 = b"\x01"


class CapturedEmulator(NodeEmulator):
    """The file is whole, and in the order of the frames' first bits, after every step."""

    def __init__(self, world: NodeWorld, folder: Path) -> None:
        super().__init__(world)
        self._file = CaptureFile(folder, _LINK_TYPE_TAP)
        self._tail: list[tuple[int, bytes]] = []
        """The file's last packets, with their times. A frame that is on the air may be earlier."""

    def step(self) -> Conversation[Stretch]:
        stretch = yield from super().step()
        if stretch.frames:
            new = [
                (frame.start, _packet(frame, self.world.transceiver)) for frame in stretch.frames
            ]
            merged = sorted(self._tail + new)
            self._file.append((each for _, each in merged), (each for _, each in self._tail))
            settled = stretch.end - self.world.transceiver.airtime_us(MAX_FRAME_BYTES)
            self._tail = [each for each in merged if each[0] >= settled]
        return stretch


def _packet(frame: Transmission, radio: Transceiver) -> bytes:
    fields = (
        tagged(_CHECKSUM_TYPE, _CRC_16)
        + tagged(_CHANNEL, struct.pack("<HB", frame.channel, 0))
        + tagged(_BEGAN, struct.pack("<Q", 1000 * frame.start))
        + tagged(_ENDED, struct.pack("<Q", 1000 * frame.end))
    )
    header = struct.pack("<BBH", 0, 0, 4 + len(fields)) + fields
    is_cut = frame.end - frame.start < radio.airtime_us(len(frame.data))  # by a crash
    sent_bytes = max(int((frame.end - frame.start - radio.overhead_us) / radio.byte_us), 0)
    return packet(1000 * frame.start, header + (frame.data[:sent_bytes] if is_cut else frame.data))
