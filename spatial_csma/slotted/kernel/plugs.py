"""Plugs a MAC into the kernel: a compiled twin from `macs/`, or a user's file in C.

A plug's `set_up` gives each radio its `mac` and its `state`, and answers its welcome. `prepare` is
called just before the first slot, and `failure` says why the MAC set `error` to MAC_FAILED.
"""

import ctypes
import importlib
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from air_interface import codec
from air_interface.errors import RunError
from air_interface.joining import Failure, Response
from air_interface.slotted.messages import MESSAGES, Ready, Welcome
from node_agent.agent.c_builds import host_flags
from node_agent.agent.responder import Responder
from node_agent.boards.backtraces import Executable
from node_agent.boards.compiling import Target, build, host_compiler, source_of
from node_agent.boards.desk import WITHOUT_COMPILER
from node_agent.catalogue import Catalogue
from node_agent.slotted.link import Link
from spatial_csma.slotted.kernel import state
from spatial_csma.slotted.kernel.structs import Instance, c_declarations, many

_MOST_COPIES = 1000
_FLAGS = ("-DMAC_LARGE", "-DMAC_RESPONSE_BYTES=4096", "-O2", "-fPIC", "-fvisibility=hidden")
_KEEPS_STATE = re.compile(r"s?rand|s?random|\w*rand48|seed48|initstate|setstate|strtok")


class BuiltInMac:
    """A built-in MAC. Its policy in Python still reads the settings, and checks them.

    Its twin has `turn`, which is compiled; `STATE`, a struct for each link, whose first values come
    from `state_of`; `NAMES`, of its frames and notes; and maybe `PEER`, a struct for each pair.
    """

    program = None

    def __init__(self, twin: str) -> None:
        self._twin = twin

    def set_up(self, air: Instance, welcomes: Iterator[Welcome]) -> Iterator[Response]:
        # numba is loaded only now, as a sweep makes a plug just to choose its runtime.
        from spatial_csma.slotted.kernel.compiler import address_of

        self._mac = importlib.import_module(f"{__package__}.macs.{self._twin}")
        radios, catalogue = air.rows["radios"], Catalogue()
        states = self._states = many(self._mac.STATE, len(radios))
        radios["mac"] = address_of(self._mac.turn)
        radios["state"] = states.ctypes.data + states.itemsize * np.arange(len(states))
        names = np.array(self._mac.NAMES, f"S{state.NAME_BYTES}").view(np.uint8)
        air.rows["names"][: len(names)] = names
        air.set(name_count=len(self._mac.NAMES))
        for welcome in welcomes:
            responder = Responder(catalogue)
            response = responder.handle(welcome)
            assert response is not None
            if isinstance(response, Ready) and isinstance(link := responder.program, Link):
                for field, value in self._mac.state_of(link.policy, link.radio).items():
                    states[field][welcome.link] = value
                self._tell(air, link)
            yield response

    def prepare(self, air: Instance) -> None:
        if peer := getattr(self._mac, "PEER", None):
            self._peers = many(peer, len(air.rows["pairs"]))
            air.set(peers=self._peers.ctypes.data)

    def failure(self, link: int) -> str:
        raise AssertionError("a built-in MAC has no way to fail")

    def _tell(self, air: Instance, link: Link) -> None:
        if air["has_knowledge"]:
            radio = link.radio
            edges = slice(*air.rows["near_starts"][radio.link : radio.link + 2])
            air.rows["factors"][edges] = list(map(radio.success_factor, radio.neighbours))
            air.rows["clear_success"][radio.link] = radio.channel.clear_success


class CMac:
    """A user's MAC in C, which is built as a library on the kit's port for the kernel."""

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
        """Why the kernel cannot run this MAC: links would share state, as they share a process."""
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
        self._radios = air.rows["radios"]
        for welcome in welcomes:
            air.set(turn=welcome.link)
            is_shared = self._libraries and not self._statics
            self._libraries.append(self._libraries[0] if is_shared else self._load(welcome.link))
            message = codec.encode(welcome)
            radio, size = self._radios[welcome.link :].ctypes, ctypes.c_size_t(len(message))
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
        """Load the library. A MAC with static variables gets a copy for each link."""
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
        size = self._libraries[link].kernel_response(
            self._radios[link:].ctypes, ctypes.byref(start)
        )
        response = MESSAGES.decode_up(ctypes.string_at(start, size))
        assert isinstance(response, Response)
        return response


Plug = BuiltInMac | CMac


def _header() -> bytes:
    constants = {name: value for name, value in vars(state).items() if type(value) is int}
    defines = "".join(f"#define KERNEL_{name} ({value})\n" for name, value in constants.items())
    structs = state.PlannedFrame, state.Heard, state.Question, state.Note, state.Radio, state.Air
    return (defines + c_declarations(*structs)).encode()
