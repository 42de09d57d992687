"""The frames on the air as pcapng. spatial_csma.lua, beside this file, decodes the payload."""

import shutil
import struct
from collections.abc import Sequence
from pathlib import Path

from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.debugging.pcapng import CaptureFile, packet
from spatial_csma.results.files import writing

_DISSECTOR = Path(__file__).with_name("spatial_csma.lua")
_ROLES = ("broadcast", "question", "reply", "data", "ack")
_LINK_TYPE_USER0 = 147
_PAYLOAD_VERSION = 1
_FROM_RECEIVER, _TO_ANYONE = 1, 2
# These shares of a slot give each packet its time stamp.
_CONTROL_END, _DATA_AT, _ACK_AT = 0.4, 0.5, 0.9


class Capture:
    def __init__(self, folder: Path, world: LinkWorld) -> None:
        self._ids = world.layout.ids
        self._is_faded = world.channel.control == "faded"
        self._file = CaptureFile(folder, _LINK_TYPE_USER0)
        with writing(folder / _DISSECTOR.name):
            shutil.copyfile(_DISSECTOR, folder / _DISSECTOR.name)

    def add(self, record: SlotRecord, mini_slots: int, slot_s: float) -> None:
        slot, slot_ns, payloads = record.slot, round(slot_s * 1e9), []
        for frame in sorted(record.frames, key=lambda frame: frame.mini_slot):
            # A skewed clock can put a frame outside the control slot; its stamp stays inside.
            share = _CONTROL_END * min(max(frame.mini_slot, 0), mini_slots) / (mini_slots + 1)
            flags = _FROM_RECEIVER * (frame.end == "receiver")
            flags += _TO_ANYONE * (self._is_faded and frame.role == "broadcast")
            head = self._head(frame.role, slot, frame.mini_slot, frame.sender, frame.kind)
            body = self._body(frame.to, frame.values)
            payloads.append((share, head + body + _tail(flags, frame.data)))
        for link in record.sent:
            kind = "DUMMY" if link in record.empty_handed else "DATA"
            payloads.append((_DATA_AT, self._head("data", slot, 0, link, kind) + self._body()))
        for link in record.acked:
            rest = self._body() + _tail(power_dbm=record.ack_powers.get(link))
            payloads.append((_ACK_AT, self._head("ack", slot, 0, link, "ACK") + rest))
        self._file.append(packet(slot * slot_ns + round(at * slot_ns), p) for at, p in payloads)

    def _head(self, role: str, slot: int, mini_slot: int, link: int, kind: str) -> bytes:
        numbers = struct.pack(">BBIh", _PAYLOAD_VERSION, _ROLES.index(role), slot, mini_slot)
        return numbers + _text(self._ids[link]) + _text(kind)

    def _body(self, to: Sequence[int] = (), values: Sequence[float] = ()) -> bytes:
        addressees = struct.pack(">H", len(to)) + b"".join(_text(self._ids[link]) for link in to)
        return addressees + struct.pack(f">H{len(values)}d", len(values), *values)


def _tail(flags: int = 0, data: bytes = b"", power_dbm: float | None = None) -> bytes:
    """The tail is left out when it is empty. A dissector that does not know it stops before it."""
    power = b"" if power_dbm is None else struct.pack(">d", power_dbm)
    return struct.pack(">BH", flags, len(data)) + data + power if flags or data or power else b""


def _text(text: str) -> bytes:
    encoded = text.encode()
    return struct.pack(">H", len(encoded)) + encoded
