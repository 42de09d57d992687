"""What a node of ot-rfsim tells beside its radio: its console, log, statuses and parameters."""

import re
import struct

from air_interface.errors import InputError
from air_interface.joining import MAX_TEXT_LENGTH
from air_interface.nodes.calls import MAX_SERIAL_BYTES, AnswerTo, Emit, Status, writes_of
from air_interface.nodes.frames import addresses_of, is_ack
from air_interface.wording import suggest
from node_agent.nodes.state import PendingCalls

PARAMETERS = "rxsens", "ccath", "cslacc", "cslunc", "txintf", "clkdrift", "bitrate"
_PARAMETER = struct.Struct("<Bi")
_RANGES = {
    **dict.fromkeys(("rxsens", "ccath"), range(-126, 127)),
    **dict.fromkeys(("cslacc", "cslunc"), range(256)),
    "clkdrift": range(-(2**15), 2**15),
    "log": range(6),
}
_FIXED = {
    "txintf": (0, "a node can send only frames; use the fault jammer"),
    "bitrate": (250_000, "all radios on the air have one bit rate"),
}
_LEVELS = {b"C": 1, b"W": 2, b"N": 3, b"I": 4, b"D": 5}
_LEVEL = re.compile(rb"\[([CWNID])\]")
_PUSHED = re.compile(r"(?:^|;)(\w{1,32})=([^;]*)")
_ADDRESS = re.compile(rb"extaddr=([0-9a-f]{16})|rloc16=(\d{1,5})")
_NO_SHORT_ADDRESS, _EVERYBODY = b"\xfe\xff", b"\xff\xff"
# The header of that setting's record: its key, flags, length and a reserved word.
_ACTIVE_DATASET = re.compile(rb"\x01\x00.\xff(.)\x00\xff\xff", re.DOTALL)
_NETWORK_KEY_TLV = 5


def parameter_of(name: str, value: int) -> bytes:
    return _PARAMETER.pack(PARAMETERS.index(name), value)


def check_input(name: str, value: int) -> None:
    if name in _FIXED and value != _FIXED[name][0]:
        raise InputError("{} must stay {}, because {}".format(name, *_FIXED[name]))
    if name not in _RANGES | _FIXED:
        raise InputError(f"OpenThread has no input {name!r}; {suggest(name, _RANGES)}")
    if name in _RANGES and value not in _RANGES[name]:
        raise InputError(f"{name} = {value}: must be {_RANGES[name][0]} to {_RANGES[name][-1]}")


class Reports:
    def __init__(self, calls: PendingCalls, printed_level: int, is_raw: bool) -> None:
        self._calls, self._printed_level, self._is_raw = calls, printed_level, is_raw
        self.reported_level = 0
        """Log lines up to this level become statuses, which keeps them apart from the console."""
        self.has_reset = False
        self.latest_status = b""
        """The latest that the process has pushed since it woke."""
        self._unfinished_line = b""
        self._addresses = {0: b"", 2: _NO_SHORT_ADDRESS, 8: b""}  # by length
        self._keys: set[bytes] = set()

    def is_for_another(self, frame: bytes) -> bool:
        """An idle radio drops such a frame. A sniffer would not, but has no short address."""
        to = addresses_of(frame)[0]
        is_foreign = is_ack(frame) or to not in (_EVERYBODY, self._addresses.get(len(to)))
        return is_foreign and self._addresses[2] != _NO_SHORT_ADDRESS

    def write(self, data: bytes) -> None:
        for start in range(0, len(data), MAX_SERIAL_BYTES) if self._is_raw else ():
            self._calls.add(Emit(data[start : start + MAX_SERIAL_BYTES]))
        *lines, self._unfinished_line = (self._unfinished_line + data).split(b"\n")
        if len(self._unfinished_line) > MAX_TEXT_LENGTH:
            lines, self._unfinished_line = [*lines, self._unfinished_line], b""
        for line in lines:
            self._print(line)

    def log(self, line: bytes) -> None:
        if (self._printed_level or self.reported_level) and (level := _LEVEL.search(line)):
            if _LEVELS[level[1]] <= self._printed_level:
                self._print(line)
            if _LEVELS[level[1]] <= self.reported_level:
                self._calls.add(Status("log", _text(line)[:MAX_TEXT_LENGTH]))

    def parameter(self, data: bytes) -> None:
        number, value = _PARAMETER.unpack_from(data)
        if number < len(PARAMETERS):
            self._calls.add(Status(f"rfsim.{PARAMETERS[number]}", str(value)))

    def status(self, status: bytes) -> None:
        previous, self.latest_status = self.latest_status, status
        for name, value in _PUSHED.findall(_text(status)):
            if name != "transmit":  # it comes with each frame, and the results have those
                self._calls.add(Status(name, value[:MAX_TEXT_LENGTH]))
        if found := _ADDRESS.fullmatch(status):
            number, size = (int(found[1], 16), 8) if found[1] else (int(found[2]) & 0xFFFF, 2)
            address = self._addresses[size] = number.to_bytes(size, "little")
            self._calls.add(AnswerTo(address))
            # No event tells of a reset, but only a new MAC takes a long address and no short one.
            self.has_reset |= address == _NO_SHORT_ADDRESS and previous.startswith(b"extaddr=")

    def network_keys(self, flash: bytes) -> None:
        """Report each key that a dataset in the flash has, so that the frames can be decrypted."""
        for record in _ACTIVE_DATASET.finditer(flash):
            tlvs = flash[record.end() : record.end() + record[1][0]]
            while len(tlvs) > 1 and tlvs[0] != _NETWORK_KEY_TLV:
                tlvs = tlvs[2 + tlvs[1] :]
            if len(key := tlvs[2:18]) == 16 and key not in self._keys:
                self._keys.add(key)
                self._calls.add(Status("networkkey", key.hex()))

    def _print(self, line: bytes) -> None:
        for write in writes_of(_text(line)):
            self._calls.add(write)


def _text(line: bytes) -> str:
    return line.decode(errors="replace").rstrip("\r\n")
