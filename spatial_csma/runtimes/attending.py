"""Runs a job in a thread of its own, and ends it when asked, whatever its policy is doing."""

import contextvars
import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

from air_interface.errors import RunError
from node_agent.agent.output import capping_output
from node_agent.agent.user_lines import BUSY_AT
from node_agent.agent.watchdog import StallDetector
from spatial_csma.runtimes.job import Job
from spatial_csma.signals import Interrupted, cause_of

_TICK_S = 0.2
_THROWS = 5


class _Ejected(BaseException):
    """Thrown into a policy that has stalled. Not an Exception, which the policy may well catch."""


def attend(job: Job, runtime: Callable[[Job], None], on_tick: Callable[[], None]) -> None:
    """An exception in this thread, such as KeyboardInterrupt, also stops the job first."""
    with capping_output():
        attendant = _Attendant(job, runtime)
        try:
            attendant.wait(on_tick)
        except BaseException as error:
            is_signal = isinstance(error, KeyboardInterrupt)
            cause = cause_of(error) if is_signal else "stopped by an error in the calling program"
            job.stop_cause = job.stop_cause or cause
            attendant.wait(lambda: None)
            if is_signal and BUSY_AT in str(failure := attendant.failure()):
                raise Interrupted(str(failure)) from None
            raise
    if failure := attendant.failure():
        raise failure


class _Attendant:
    def __init__(self, job: Job, runtime: Callable[[Job], None]) -> None:
        self._job = job
        self._done: Future[BaseException | None] = Future()
        self._stall: str | None = None
        self._throws = 0
        # A daemon, so that the program can end without it.
        self._thread = threading.Thread(
            target=contextvars.copy_context().run, args=[self._work, runtime], daemon=True
        )
        self._lookout = StallDetector(self._thread)
        self._thread.start()

    def wait(self, on_tick: Callable[[], None]) -> None:
        job = self._job
        while not job.abandoned and wait([self._done], _TICK_S).not_done:
            stall = self._lookout.look(_TICK_S, job.scenario.settings.timing.timeout_s)
            if stall and job.stop_cause:
                self._eject(stall)
            contextvars.Context().run(on_tick)  # its output is not the policy's

    def failure(self) -> BaseException | None:
        if self._stall:
            return RunError(f"{self._job.stop_cause}; {self._stall}")
        return self._done.result()

    def _eject(self, stall: str) -> None:
        self._stall = self._stall or stall
        self._throws += 1
        # It may be asleep, or catch everything.
        self._job.abandoned = self._throws > _THROWS
        thread = ctypes.c_ulong(self._thread.ident or 0)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Ejected))

    def _work(self, runtime: Callable[[Job], None]) -> None:
        try:
            runtime(self._job)
        except BaseException as error:
            self._done.set_result(error)
        else:
            self._done.set_result(None)
