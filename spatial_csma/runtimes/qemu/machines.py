"""Starts a QEMU each time that a member boots."""

import functools
import math
import re
import shutil
import socket
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from msgspec.structs import replace

from air_interface.errors import InputError
from air_interface.joining import Failure, Greeting, Request, Response
from node_agent.agent.responder import GiveUp
from node_agent.airs import MESSAGES
from node_agent.boards.backtraces import Executable
from node_agent.boards.child import BoardProgram, ChildBoard, Process
from node_agent.boards.compiling import build
from node_agent.debugging.debugged import first_stop
from spatial_csma.launch.children import Children
from spatial_csma.runtimes.factory import Chip
from spatial_csma.runtimes.qemu.costs import ICOUNT_SHIFT, Meter, is_reading
from spatial_csma.runtimes.qemu.images import Image, macro_of, place_of

_SEARCH_S = 15.0
_QEMU = "qemu-system-arm"
_MACHINE = ("-M", "mps2-an386", "-nodefaults", "-nic", "none", "-display", "none")
_UART = ("-chardev", "stdio,id=uart,signal=off", "-serial", "chardev:uart")
# The board has an Ethernet chip, and QEMU points out that we have connected it to nothing.
_NO_NETWORK = re.compile(r"qemu-system-arm: warning: nic \S+ has no peer\r?\n")


def require_qemu() -> None:
    if shutil.which(_QEMU) is None:
        raise InputError(
            f"the runtime 'qemu' needs {_QEMU}, which is not found; install that package"
        )


class Machines:
    def __init__(
        self, chip: Chip, images: Mapping[str, Image], children: Children, give_up: GiveUp
    ) -> None:
        self.chip, self.give_up, self._children = chip, give_up, children
        self.meters = {name: Meter(image) for name, image in images.items()}
        self.unanswered: set[str] = set()
        """The names of the members that owe an answer."""
        self._starting = threading.Lock()

    def start(self, greeting: Greeting) -> BoardProgram:
        meter = self.meters[str(greeting.mac["policy"])]
        return BoardProgram(greeting, _Machine(self, meter, meter.image.program, greeting.patience))

    def start_halted(self, greeting: Greeting, folder: Path) -> tuple[ChildBoard, Sequence[str]]:
        """A machine that waits for gdb, and gdb's command. Its unoptimised code is not measured."""
        image, address = self.meters[str(greeting.mac["policy"])].image, folder / "gdb"
        program = build(image.source, image.target, for_debugger=True)
        server = f"socket,id=gdb,server=on,wait=off,path={str(address).replace(',', ',,')}"
        halted = ("-S", "-chardev", server, "-gdb", "chardev:gdb")
        machine = _Machine(self, Meter(image), program, math.inf, *halted)
        while not (address.exists() or self.give_up() or machine.process.poll() is not None):
            time.sleep(0.02)
        gdb = next(filter(shutil.which, ("gdb-multiarch", "arm-none-eabi-gdb")), "gdb-multiarch")
        remote = ["-ex", f"target remote {address}"]
        return machine, [gdb, "-q", str(program), *remote, *first_stop(image.source)]

    def spawn(self, options: Sequence[str], line: socket.socket) -> Process:
        command = [_QEMU, *_MACHINE, *_UART, "-icount", f"shift={ICOUNT_SHIFT}", *options]
        with self._starting:
            return self._children.start(command, None, line=line)


class _Machine(ChildBoard):
    program: Executable
    for_sanitizers = "--runtime inproc --set firmware.sanitize=true"

    def __init__(
        self, machines: Machines, meter: Meter, program: Path, timeout_s: float, *options: str
    ) -> None:
        start = functools.partial(machines.spawn, [*options, "-kernel", str(program)])
        super().__init__(meter.image.source.name, start, timeout_s, machines.give_up, MESSAGES)
        self.program = Executable(program, meter.image.source, "arm-none-eabi-")
        self._chip, self._unanswered, self._meter = machines.chip, machines.unanswered, meter

    def ask_where(self) -> None:
        self._line.send(b"?")

    def find_stall(self, seconds: float = _SEARCH_S) -> str | None:
        """Only the first member's failure is shown, so the others leave it the processor."""
        is_first = self._name == min(self._unanswered.copy())
        return super().find_stall(seconds) if is_first else None

    def exchange(self, request: Request) -> Response:
        self._is_urgent = not isinstance(request, self._chip.deadline.exempt)
        if isinstance(request, Greeting):
            self._name = request.name
        self._unanswered.add(self._name)
        response = super().exchange(request)
        if not isinstance(response, Failure):
            self._unanswered.discard(self._name)
            return response
        key = next((key for key in self._chip.keys if macro_of(key) in response.reason), None)
        advice = f"raise firmware.{key}" if key else "build with a larger one"
        return replace(response, reason=response.reason.replace("build with a larger one", advice))

    def explain_gone(self, reason: str) -> str:
        reason = re.sub(r"0x[0-9a-f]{8}$", lambda at: place_of(self.program.path, at[0]), reason)
        if "hard fault" in reason and self.name not in reason:  # the MAC may have spoilt memory
            reason += f"; {self.for_sanitizers} may find the cause"
        return self.explain_exit(f"stopped: {reason.replace(' at in ', ' in ')}")

    def takes_aside(self, payload: bytes) -> bool:
        if taken := is_reading(payload):
            self._meter.add(payload, self._is_urgent)
        return taken

    def show(self, text: str) -> None:
        super().show(_NO_NETWORK.sub("", text))
