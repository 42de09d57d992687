"""What a file of firmware is, and whether it can run here."""

import contextlib
import ctypes
import mmap
import struct
import sys
from collections.abc import Iterator
from pathlib import Path

from air_interface.errors import InputError
from air_interface.nodes.messages import Boot

_TAKES = (
    "`firmware` takes a library of Contiki-NG's target cooja, "
    "or an executable of OpenThread's platform ot-rfsim"
)
_ELF, _MACH_O, _SCRIPT = b"\x7fELF", b"\xcf\xfa\xed\xfe", b"#!"
_FOREIGN = {b"MZ": "for Windows", _MACH_O: "for macOS", _ELF: "for Linux"}
_PROCESSORS = {
    3: "32-bit x86",
    40: "32-bit Arm",
    62: "x86-64",
    83: "AVR",
    94: "Xtensa",
    105: "MSP430",
    183: "64-bit Arm",
    243: "RISC-V",
}
_EXECUTABLE, _SHARED, _INTERPRETER, _64_BITS = 2, 3, 3, 2
_ASK, _NO_RANDOM_ADDRESSES = 0xFFFFFFFF, 0x40000


class Binary:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with path.open("rb") as file:
                self._head = head = file.read(4096)
        except OSError as error:
            raise InputError(f"cannot read the firmware {path}: {error.strerror}") from None
        if head.startswith((_SCRIPT, _MACH_O if sys.platform == "darwin" else _ELF)):
            if head.startswith(_ELF):
                self._check_elf()
            return
        if path.suffix in (".c", ".py"):
            raise InputError(f"{path.name} is source code; name a MAC of your own with mac.policy")
        system = next((words for mark, words in _FOREIGN.items() if head.startswith(mark)), None)
        raise self.refusal(f"is built {system}" if system else "is no program")

    @property
    def is_library(self) -> bool:
        """A library names no loader, and unlike a static program, has none built in."""
        head = self._head
        if not head.startswith(_ELF) or head[4] != _64_BITS or head[16] == _EXECUTABLE:
            return False
        first, size, count = struct.unpack_from("<Q14xHH", head, 32)
        kinds = {head[first + size * entry : first + size * entry + 1] for entry in range(count)}
        return bytes([_INTERPRETER]) not in kinds and not self.mentions(b"_dl_relocate_static_pie")

    def mentions(self, name: bytes) -> bool:
        """Near its start, where the names that it exports are."""
        with self.path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as data:
            return data.find(name, 0, 2 << 20) >= 0

    def refusal(self, what: str) -> InputError:
        return InputError(f"{self.path.name} {what}; {_TAKES}")

    def _check_elf(self) -> None:
        head = self._head
        if len(head) < 64:
            raise self.refusal("is cut short")
        with Path(sys.executable).open("rb") as python:
            ours = python.read(20)
        if ours.startswith(_ELF) and head[18:20] != ours[18:20]:
            raise self.refusal(
                f"is built for {_processor(head)}, and this computer is {_processor(ours)}"
            )
        if head[16] not in (_EXECUTABLE, _SHARED):
            raise self.refusal("is not linked")
        if head[4] == _64_BITS and self.path.stat().st_size < _end_of_sections(head):
            raise self.refusal("is cut short")


@contextlib.contextmanager
def fixed_addresses() -> Iterator[None]:
    """For children started here, where the system allows it.

    A stack may send memory that it never set, with pointers in it, as OpenThread's long pings do.
    """
    personality = getattr(ctypes.CDLL(None), "personality", lambda _: -1)
    before = personality(ctypes.c_ulong(_ASK))
    if before != -1:
        personality(before | _NO_RANDOM_ADDRESSES)
    try:
        yield
    finally:
        if before != -1:
            personality(before)


def refuse_other_radios(boot: Boot) -> None:
    radio = boot.radio
    if (radio.byte_us, radio.overhead_us, radio.turnaround_us) != (32, 192, 192):
        raise InputError(
            f"{boot.mac['policy']} has the timing of 802.15.4 built in; leave radio.preset, "
            "radio.bit_rate and radio.guard_us at their defaults"
        )


def _end_of_sections(head: bytes) -> int:
    """Linkers put the table of sections last."""
    first, size, count = struct.unpack_from("<Q10xHH", head, 40)
    return int(first + size * count)


def _processor(head: bytes) -> str:
    number = int.from_bytes(head[18:20], "little" if head[5] == 1 else "big")
    return _PROCESSORS.get(number, f"the processor with the ELF number {number}")
