"""Where many runs go: this machine's cores, or a Dask cluster."""

import contextlib
import multiprocessing
import os
import signal
import sys
import types
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, as_completed, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from air_interface.errors import InputError, RunError
from node_agent.agent.user_lines import BUSY_AT
from spatial_csma.experiments.points import Bundle, run_point
from spatial_csma.launch.children import Children, adopt
from spatial_csma.results.figures import Outcome
from spatial_csma.signals import Interrupted, cause_of

Tag = TypeVar("Tag")

_CHECK_EVERY_S = 2
_NO_WORKER_S = 60
_STOP_WAIT_S = 4
_STOP_SIGNAL = signal.SIGURG  # the rest of the process group ignores it, as does an idle worker
_STOPPED = "stopped"


class Workers(ABC):
    size: int

    @abstractmethod
    def submit(self, bundle: Bundle) -> Future[Outcome]: ...

    @abstractmethod
    def outcome(self, future: Future[Outcome]) -> Outcome:
        """The outcome of a finished future. A worker's death makes a failed point."""

    def check(self) -> None:  # noqa: B027
        """Raise RunError if nobody is left to finish what is running."""

    def stop(self) -> str | None:
        """Stop what is running if that is possible, and say where a policy had stalled."""
        return None


def run_all(workers: Workers, tasks: Iterable[tuple[Tag, Bundle]]) -> Iterator[tuple[Tag, Outcome]]:
    """Yield outcomes as they come. Tasks are taken only as workers fall free."""
    running: dict[Future[Outcome], Tag] = {}

    def finished() -> Iterator[tuple[Tag, Outcome]]:
        while not (done := wait(running, _CHECK_EVERY_S, FIRST_COMPLETED).done):
            workers.check()
        for future in done:
            yield running.pop(future), workers.outcome(future)

    try:
        for tag, bundle in tasks:
            if len(running) >= workers.size:
                yield from finished()
            running[workers.submit(bundle)] = tag
        while running:
            yield from finished()
    except KeyboardInterrupt as error:
        if stall := workers.stop():
            raise Interrupted(f"{cause_of(error)}; {stall}") from None
        raise


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def open_workers(jobs: int | None = None, dask: str | None = None) -> Iterator[Workers]:
    if dask is not None:
        with _connect(dask) as client:
            yield _DaskWorkers(client)
        return
    with contextlib.ExitStack() as pools, Children() as children:
        yield _LocalWorkers(jobs or usable_cores(), children, pools)


class _LocalWorkers(Workers):
    """Each worker has its own pool, since in a shared one its death would fail every point."""

    def __init__(self, size: int, children: Children, pools: contextlib.ExitStack) -> None:
        self.size = size
        self._children = children
        self._pools = pools
        self._idle: list[ProcessPoolExecutor] = []
        self._busy: dict[Future[Outcome], ProcessPoolExecutor] = {}

    def submit(self, bundle: Bundle) -> Future[Outcome]:
        pool = self._idle.pop() if self._idle else self._new_pool()
        with _main_hidden():
            future = pool.submit(_run_until_stopped, bundle)
        self._busy[future] = pool
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        pool = self._busy.pop(future)
        if isinstance(future.exception(), BrokenProcessPool):
            return {"error": "the worker process died"}
        self._idle.append(pool)
        return future.result()

    def stop(self) -> str | None:
        os.killpg(self._children.group, _STOP_SIGNAL)
        with contextlib.suppress(TimeoutError):
            for future in as_completed(self._busy, _STOP_WAIT_S):
                if BUSY_AT in (said := str(future.exception())):
                    return said.removeprefix(f"{_STOPPED}; ")
        return None

    def _new_pool(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("spawn")
        arguments = self._children.group, str(self._children.scratch)
        return self._pools.enter_context(ProcessPoolExecutor(1, context, adopt, arguments))


def _run_until_stopped(bundle: Bundle) -> Outcome:
    def stop(_number: int, _frame: object) -> None:
        raise Interrupted(_STOPPED)

    signal.signal(_STOP_SIGNAL, stop)
    try:
        return run_point(bundle)
    finally:
        signal.signal(_STOP_SIGNAL, signal.SIG_DFL)


@contextlib.contextmanager
def _main_hidden() -> Iterator[None]:
    """A new worker would run the user's script again, and with it the sweep."""
    main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


class _DaskWorkers(Workers):
    def __init__(self, client: Any) -> None:
        self._client = client
        self._wait_for_a_worker()
        self._executor = client.get_executor(pure=False)
        # Twice the threads, so that none idles while its next point travels.
        self.size = 2 * max(sum(client.nthreads().values()), 1)

    def submit(self, bundle: Bundle) -> Future[Outcome]:
        future: Future[Outcome] = self._executor.submit(run_point, bundle)
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        if future.cancelled():
            raise RunError("the Dask scheduler went away")
        error = future.exception()
        return {"error": f"on the cluster: {error!r}"[:300]} if error else future.result()

    def check(self) -> None:
        with contextlib.suppress(OSError):  # a scheduler that has gone cancels the futures
            if not self._client.nthreads():
                self._wait_for_a_worker()

    def _wait_for_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_NO_WORKER_S)
        except TimeoutError:
            scheduler = f"the Dask scheduler at {self._client.scheduler.address}"
            raise RunError(f"{scheduler} has had no worker for {_NO_WORKER_S} s") from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs the extra `dask`: pip install '.[dask]'") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(f"cannot reach the Dask scheduler at {address}: {error}") from None
