"""Runs the kernel one block ahead of the recorder, in a thread or in a child process."""

import codecs
import contextlib
import ctypes
import faulthandler
import gc
import os
import resource
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, pairwise
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NoReturn

from air_interface.errors import InputError, RunError
from node_agent.agent.user_lines import STALL_S
from node_agent.boards.backtraces import REPORT, Executable, find_stall
from node_agent.boards.desk import explain_crash
from node_agent.boards.process import describe_code, explain_hang
from spatial_csma.slotted.factory import LinkJob
from spatial_csma.slotted.kernel.machine import Machine
from spatial_csma.slotted.kernel.plugs import Plug

_TICK_S = 0.1
_KEPT_OUTPUT = 2000
_FOR_SANITIZERS = "--runtime inproc --set firmware.sanitize=true"


class _InThread:
    def __init__(self, machine: Machine) -> None:
        self._machine, self._thread = machine, ThreadPoolExecutor(1)

    def start(self, method: str, *arguments: int) -> None:
        self._future: Future[Any] = self._thread.submit(getattr(self._machine, method), *arguments)

    def result(self) -> Any:
        return self._future.result()

    def close(self) -> None:
        self._thread.shutdown()


def drive(job: LinkJob, plug: Plug) -> None:
    machine = Machine(job.scenario, plug)
    settings, output = job.scenario.settings, machine.output
    # A block's control counts cannot be split, so a new block begins where the warm-up ends.
    warm_up, step = min(settings.warm_up or 0, settings.slots), output.block_slots
    firsts = chain(range(0, warm_up, step), range(warm_up, settings.slots, step))
    spans = pairwise(chain(firsts, [settings.slots]))
    worker = _InChildProcess(machine, plug.program, job) if plug.program else _InThread(machine)
    with contextlib.closing(worker):
        worker.start("set_up")
        job.recorder.begin(worker.result())
        job.phase = "running"
        worker.start("run", *next(spans))
        for span in chain(spans, [None]):
            try:
                worker.result()
            except BaseException:
                if (before_the_end := output.take())[0].slots:
                    job.recorder.add_block(*before_the_end)
                raise
            done = output.take()
            if span:
                worker.start("run", *span)
            job.recorder.add_block(*done)
            if span:
                job.raise_if_stopped()


class _InChildProcess:
    """Runs the machine in a child process, so that a user's C can crash or hang and lose nothing.

    It is a fork, because a new process would take a second to load numba again, for every point of
    a sweep. The child touches nothing that another thread may have held, and never returns.
    """

    def __init__(self, machine: Machine, program: Executable, job: LinkJob) -> None:
        self._machine, self._program, self._job = machine, program, job
        self._name, self._air = job.scenario.policy_names, machine.output.air
        self._text = codecs.getincrementaldecoder("utf-8")("replace")
        self._last_output = ""
        self._exit_code: int | None = None
        self._commands, child_commands = Pipe()
        self._output, child_output = os.pipe()
        parent = os.getpid()
        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                self._child = os.fork()
        except OSError as error:
            raise RunError(f"cannot start {self._name}: {error.strerror}") from None
        if not self._child:
            _serve(machine, child_commands, child_output, parent)
        child_commands.close()
        os.close(child_output)

    def start(self, method: str, *arguments: int) -> None:
        self._started = method != "set_up"
        self._commands.send((method, arguments))

    def result(self) -> Any:
        timeout_s = self._job.scenario.settings.timing.agent_timeout_s
        progress, waited_s, stopping_s = None, 0.0, 0.0
        while True:
            began = time.monotonic()
            ready = wait([self._output, self._commands], _TICK_S)
            printed = self._output in ready and self._show_output()
            if ready and not printed:
                return self._receive()
            before, progress = progress, [self._air[key] for key in ("slot", "turn", "exchanges")]
            # Time for which this process was paused is not held against the MAC.
            tick_s = min(time.monotonic() - began, _TICK_S)
            waited_s = waited_s + tick_s if progress == before else 0
            if self._job.stop_cause:
                stopping_s += tick_s
            # A stop waits a moment, to tell a stall from a long block.
            if stopping_s > 2 * STALL_S or waited_s > timeout_s:
                stall = self._find_stall() if waited_s >= STALL_S else None
                self._end()
                self._job.raise_if_stopped(str(self._error(stall or "")))
                raise self._error(explain_hang(self._name, timeout_s, stall, _FOR_SANITIZERS))

    def close(self) -> None:
        self._end()
        self._commands.close()
        os.close(self._output)

    def _receive(self) -> Any:
        try:
            answer = self._commands.recv()
        except (EOFError, OSError):
            while wait([self._output], 0) and self._show_output():
                pass
            how = describe_code(self._end())
            cause = explain_crash(
                self._name, how, self._last_output, _FOR_SANITIZERS, self._program
            )
            raise self._error(cause) from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _show_output(self) -> bool:
        text = self._text.decode(data := os.read(self._output, 1 << 16))
        self._last_output = (self._last_output + text)[-_KEPT_OUTPUT:]
        sys.stdout.write(REPORT.sub("", text))
        return bool(data)

    def _find_stall(self) -> str | None:
        def read() -> bytes:
            if not wait([self._output], _TICK_S):
                return b""
            if not (data := os.read(self._output, 1 << 16)):
                raise EOFError
            return data

        return find_stall(self._program, lambda: os.kill(self._child, signal.SIGUSR1), read)

    def _error(self, cause: str) -> RunError:
        return RunError(self._machine.describe_failure(self._air["turn"], cause, self._started))

    def _end(self) -> int:
        if self._exit_code is None:
            os.kill(self._child, signal.SIGKILL)  # harmless if the child is already dying
            self._exit_code = os.waitstatus_to_exitcode(os.waitpid(self._child, 0)[1])
        return self._exit_code


def _serve(machine: Machine, commands: Connection, output: int, parent: int) -> NoReturn:
    try:
        gc.disable()  # the parent's garbage may remove files, or end processes
        faulthandler.disable()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        for number in (signal.SIGINT, signal.SIGTERM):  # the parent ends the run
            signal.signal(number, signal.SIG_IGN)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(output, 1)
        os.dup2(output, 2)
        os.closerange(3, commands.fileno())
        os.closerange(commands.fileno() + 1, os.sysconf("SC_OPEN_MAX"))
        threading.Thread(target=_leave_if_orphaned, args=[parent], daemon=True).start()
        flush = ctypes.CDLL(None).fflush
        while True:
            method, arguments = commands.recv()
            try:
                answer = getattr(machine, method)(*arguments)
            except (InputError, RunError, MemoryError) as error:
                answer = error
            flush(None)
            commands.send(answer)
    except Exception as error:
        os.write(2, f"{error!r}\n".encode())
    finally:
        os._exit(1)


def _leave_if_orphaned(parent: int) -> None:
    """A MAC in an endless loop would never see the pipe close."""
    while os.getppid() == parent:
        time.sleep(5 * _TICK_S)
    os._exit(1)
