"""Plugs a user's MAC in C in, as a library built on the kit's port for the kernel."""

import ctypes
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from air_interface import codec
from air_interface.errors import RunError
from air_interface.joining import Failure, Response
from air_interface.slotted.messages import MESSAGES, Welcome
from node_agent.boards.compiling import Target, build, host_compiler, host_flags, source_of
from node_agent.boards.desk import WITHOUT_COMPILER
from node_agent.boards.whereabouts import Executable
from spatial_csma.slotted.kernel import state
from spatial_csma.slotted.kernel.structs import Instance, c_declarations

_MOST_COPIES = 1000
_FLAGS = ("-DMAC_LARGE", "-DMAC_RESPONSE_BYTES=4096", "-O2", "-fPIC", "-fvisibility=hidden")
_KEEPS_STATE = re.compile(r"s?rand|s?random|\w*rand48|seed48|initstate|setstate|strtok")


class InC:
    program: Executable | None = None

    def __init__(self, reference: str) -> None:
        self._source = source_of(reference)
        self.name = self._source.name
        self._target = Target(
            host_compiler(),
            WITHOUT_COMPILER,
            "kernel",
            host_flags(*_FLAGS),
            link_flags=("-shared",),
            replaced=("framing.c", "hearing.c", "plan_message.c", "serial.c"),
            headers={"kernel_state.h": _header()},
        )
        self._libraries: list[ctypes.CDLL] = []

    def objection(self, links: int) -> str | None:
        """Elsewhere each link is a process. This looks for state that links would share here."""
        if shutil.which("nm") is None:
            return f"needs the tool nm, from binutils, to run {self.name}"
        alone = build(self._source, self._target, alone=True)
        listing = subprocess.run(["nm", "-P", alone], capture_output=True, errors="replace").stdout
        symbols = [line.lstrip("_").split()[:2] for line in listing.splitlines()]
        for name, kind in symbols:
            if kind == "U" and _KEEPS_STATE.fullmatch(name):
                return f"cannot give each link a {name}() of its own, which {self.name} calls"
        statics = {name for name, kind in symbols if kind.lower() in "bcdgsv"}
        self._statics = sorted(statics - {"mac_own_state", "the_mac"})
        if self._statics and links > _MOST_COPIES:
            return (
                f"takes at most {_MOST_COPIES} links while {self.name} has a variable outside "
                f"mac_state ({self._statics[0].partition('.')[0]})"
            )
        self._library = build(self._source, self._target)
        self.program = Executable(self._library, self._source)
        return None

    def set_up(self, air: Instance, welcomes: Iterator[Welcome]) -> Iterator[Response]:
        radios = air.rows["radios"]
        self._radios = range(
            radios.ctypes.data, radios.ctypes.data + radios.nbytes, radios.itemsize
        )
        for welcome in welcomes:
            air.set(turn=welcome.link)
            is_shared = self._libraries and not self._statics
            self._libraries.append(self._libraries[0] if is_shared else self._load(welcome.link))
            message = codec.encode(welcome)
            radio, size = ctypes.c_void_p(self._radios[welcome.link]), ctypes.c_size_t(len(message))
            if not self._libraries[-1].kernel_welcome(radio, message, size):
                raise MemoryError
            yield self._response(welcome.link)

    def prepare(self, air: Instance) -> None:
        pass

    def failure(self, link: int) -> str:
        response = self._response(link)
        assert isinstance(response, Failure)
        return response.reason

    def _load(self, link: int) -> ctypes.CDLL:
        """A copy under another name has variables of its own."""
        try:
            if not self._statics:
                return ctypes.CDLL(str(self._library))
            with tempfile.TemporaryDirectory(dir=self._library.parent) as folder:
                return ctypes.CDLL(str(shutil.copy(self._library, Path(folder, f"{link}.so"))))
        except OSError as error:
            cause = error.strerror or str(error).rpartition(": undefined")[2].strip()
            raise RunError(f"the kernel cannot load {self.name}: {cause}") from None

    def _response(self, link: int) -> Response:
        start = ctypes.c_void_p()
        radio = ctypes.c_void_p(self._radios[link])
        size = self._libraries[link].kernel_response(radio, ctypes.byref(start))
        response = MESSAGES.decode_up(ctypes.string_at(start, size))
        assert isinstance(response, Response)
        return response


def _header() -> bytes:
    constants = {name: value for name, value in vars(state).items() if name.isupper()}
    structs = state.PlannedFrame, state.Heard, state.Question, state.Note, state.Usage
    return (
        "".join(f"#define KERNEL_{name} ({value})\n" for name, value in constants.items())
        + c_declarations(*structs, state.Radio, state.Air)
    ).encode()
