"""The firmware of a run: one image for each of its MACs."""

import dataclasses
import functools
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from air_interface.errors import InputError, RunError
from air_interface.wording import one_line
from node_agent.agent.references import is_c, is_firmware, wire_name
from node_agent.boards.compiling import FIRMWARE, Source, Target, build, source_of
from spatial_csma.runtimes.factory import Chip

_TOOLS = "arm-none-eabi-"
_INSTALL = "on Debian, install gcc-arm-none-eabi and libnewlib-arm-none-eabi"
_CPU = ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16")
_SMALL = ("-Os", "-ffunction-sections", "-fdata-sections", "--specs=nano.specs")
# Without these, Debian's pairing of gcc's stdint.h with newlib's inttypes.h has no PRIu64.
_HAS_64_BITS = tuple(f"-D__int{kind}64_t_defined=1" for kind in ("", "_least", "_fast"))
_PRINTF = "-Wl,-u,_printf_float,--wrap=_vfprintf_r,--wrap=_svfprintf_r,--wrap=vfprintf"
_COMMENT_OR_TEXT = re.compile(rb"""//[^\n]*|/\*.*?\*/|(["'])(?:\\.|[^\\\n])*?\1""", re.S)
_LONG = re.compile(rb"\blong\b(?:\s+long\b)?|(?i:\b(?:\d+|0x[\da-f]+)u?lu?\b)")


def macro_of(limit: str) -> str:
    return f"MAC_{limit.upper()}"


class Image:
    def __init__(self, source: Source, target: Target) -> None:
        self.source = source
        self.target = target
        self.program = build(source, target)

    def size(self) -> tuple[int, int]:
        """The bytes of flash, and those of RAM without the stack."""
        text, data, bss = map(int, _tool("size", self.program).splitlines()[1].split()[:3])
        return text + data, data + bss

    @functools.cached_property
    def functions(self) -> dict[int, str]:
        """The name of each function, by its address."""
        symbols = (line.split() for line in _tool("nm", self.program).splitlines())
        return {int(at, 16) & ~1: name for at, kind, name in symbols if kind in "tTW"}


def place_of(program: Path, address: str) -> str:
    function, line = _tool("addr2line", "-fse", program, address).splitlines()[:2]
    place = f"{line.split()[0]}, in {function}".removeprefix("??:?, ")
    return address if function == "??" else place


def images_for(chip: Chip, references: Sequence[str]) -> dict[str, Image]:
    if chip.sanitize:
        raise InputError("firmware.sanitize needs a computer's runtime, such as inproc, not 'qemu'")
    if built := next(filter(is_firmware, references), None):
        raise InputError(
            f"the runtime 'qemu' compiles C for a Cortex-M4, and {wire_name(built)} is built for "
            "a computer; use inproc, processes or docker"
        )
    files = {name: str(FIRMWARE / file) for name, file in chip.built_in.items()}
    files |= {wire_name(file): file for file in references if is_c(file)}
    names = dict.fromkeys(chip.policies)
    for name in names:
        if name not in files:
            raise InputError(
                f"the runtime 'qemu' runs C, and the policy {name!r} is in Python; "
                f"choose {', '.join(chip.built_in)} or a FILE.c, which `spatial-csma new` starts"
            )
    limits = tuple(f"-D{macro_of(key)}={size}" for key, size in chip.limits.items())
    script = FIRMWARE / "ports/mps2/mps2.ld"
    target = Target(
        (f"{_TOOLS}gcc",),
        _INSTALL,
        "mps2",
        (*_CPU, *_SMALL, *_HAS_64_BITS, "-DMAC_METER", *limits),
        ("-nostartfiles", "-Wl,--gc-sections", f"-T{script}"),
    )
    sources = [source_of(files[name], name) for name in names]
    for source in sources:
        _warn_of_long(source)
    return {source.name: Image(source, _with_printf(target, source)) for source in sources}


def _with_printf(target: Target, source: Source) -> Target:
    """%f and the formats of C99 cost flash, so only a MAC that prints gets them."""
    if not any(b"printf" in code for code in (source.code, *source.included.values())):
        return target
    return dataclasses.replace(target, link_flags=(*target.link_flags, _PRINTF))


def _warn_of_long(source: Source) -> None:
    """No compiler flag makes `long` as wide on a Cortex-M4 as it is on a computer."""
    for name, code in {source.path.name: source.code, **source.included}.items():
        bare = _COMMENT_OR_TEXT.sub(lambda found: b" " + b"\n" * found[0].count(b"\n"), code)
        for found in _LONG.finditer(bare):
            if len(found[0].split()) == 1:
                line = bare.count(b"\n", 0, found.start()) + 1
                print(
                    f"warning: {one_line(name)}:{line}: long and long double are narrower on a "
                    "Cortex-M4, so the digest can differ from other runtimes'; "
                    "use int32_t, int64_t or double",
                    file=sys.stderr,
                )
                return


def _tool(name: str, *arguments: str | Path) -> str:
    try:
        return subprocess.check_output([_TOOLS + name, *arguments], text=True, errors="replace")
    except (OSError, subprocess.CalledProcessError) as error:
        raise RunError(f"cannot run {_TOOLS}{name}: {error}; {_INSTALL}") from None
