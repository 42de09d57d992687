"""The frames on the air as pcapng. spatial_csma.lua, beside this file, decodes the payload."""

import shutil
import struct
from collections.abc import Iterable
from pathlib import Path

from channel_emulator.slotted.record import ControlFrame, SlotRecord
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.debugging.pcapng import CaptureFile, packet
from spatial_csma.results.files import writing

_DISSECTOR = Path(__file__).with_name("spatial_csma.lua")
_ROLES = ("broadcast", "question", "reply", "data", "ack")
_LINK_TYPE_USER0 = 147
_PAYLOAD_VERSION = 1
_FROM_RECEIVER, _TO_ANYONE = 1, 2
# Shares of a slot.
_CONTROL_END, _DATA_AT, _ACK_AT = 0.4, 0.5, 0.9


class Capture:
    def __init__(self, folder: Path, world: LinkWorld) -> None:
        self._ids = world.layout.ids
        self._is_faded = world.channel.control == "faded"
        self._file = CaptureFile(folder, _LINK_TYPE_USER0)
        with writing(folder / _DISSECTOR.name):
            shutil.copyfile(_DISSECTOR, folder / _DISSECTOR.name)

    def add(self, record: SlotRecord, mini_slots: int, slot_s: float) -> None:
        self._slot_ns = round(slot_s * 1e9)
        slot, packets = record.slot, []
        for frame in sorted(record.frames, key=lambda frame: frame.mini_slot):
            # A skewed clock can put a frame outside the control slot; its stamp stays inside.
            share = _CONTROL_END * min(max(frame.mini_slot, 0), mini_slots) / (mini_slots + 1)
            head = frame.mini_slot, frame.sender, frame.role, frame.kind, frame.values, frame.to
            packets.append(self._packet(slot, share, *head, self._tail_of(frame)))
        for link in record.sent:
            kind = "DUMMY" if link in record.empty_handed else "DATA"
            packets.append(self._packet(slot, _DATA_AT, 0, link, "data", kind, (), ()))
        for link in record.acked:
            tail = _tail(power_dbm=record.ack_powers.get(link))
            packets.append(self._packet(slot, _ACK_AT, 0, link, "ack", "ACK", (), (), tail))
        self._file.append(packets)

    def _tail_of(self, frame: ControlFrame) -> bytes:
        to_anyone = self._is_faded and frame.role == "broadcast"
        return _tail(
            _FROM_RECEIVER * (frame.end == "receiver") + _TO_ANYONE * to_anyone, frame.data
        )

    def _packet(
        self,
        slot: int,
        share: float,
        mini_slot: int,
        link: int,
        role: str,
        kind: str,
        values: tuple[float, ...],
        to: Iterable[int],
        tail: bytes = b"",
    ) -> bytes:
        addressees = [_text(self._ids[other]) for other in to]
        payload = struct.pack(">BBIh", _PAYLOAD_VERSION, _ROLES.index(role), slot, mini_slot)
        payload += _text(self._ids[link]) + _text(kind)
        payload += struct.pack(">H", len(addressees)) + b"".join(addressees)
        payload += struct.pack(f">H{len(values)}d", len(values), *values) + tail
        return packet(slot * self._slot_ns + round(share * self._slot_ns), payload)


def _tail(flags: int = 0, data: bytes = b"", power_dbm: float | None = None) -> bytes:
    """Left out when it has nothing to say. A dissector that does not know it stops before it."""
    power = b"" if power_dbm is None else struct.pack(">d", power_dbm)
    return struct.pack(">BH", flags, len(data)) + data + power if flags or data or power else b""


def _text(text: str) -> bytes:
    encoded = text.encode()
    return struct.pack(">H", len(encoded)) + encoded
