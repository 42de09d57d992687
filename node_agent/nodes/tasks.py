"""Runs a node's coroutines. Each waits for one signal, or until a time, or for both."""

from collections import deque
from collections.abc import Coroutine, Generator
from heapq import heapify, heappop, heappush
from itertools import chain, count
from typing import Any, Generic, NoReturn, TypeVar

from air_interface.errors import RunError
from air_interface.nodes.calls import LATEST_US

Task = Coroutine[Any, Any, None]
Result = TypeVar("Result")
_Deadline = tuple[int, int, Task, int]
"""The time, a number that keeps ties in order, the task, and the signal that it waits for."""

RADIO, FRAME, PACKET, NOTHING = range(4)
_STALE_DEADLINES = 16
_UNAWAITED = "an earlier sleep or next_frame was not awaited; put `await` before it"


class Wait(Generic[Result]):
    __slots__ = ("deadline", "signal")

    def __init__(self, signal: int, deadline: int | None = None) -> None:
        self.signal = signal
        self.deadline = deadline

    def __await__(self) -> Generator["Wait[Result]", Result, Result]:
        return (yield self)

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"this is a wait, which has no {name!r}; put `await` before the call")


class Tasks:
    def __init__(self) -> None:
        self._timed: dict[Task, _Deadline] = {}
        self._deadlines: list[_Deadline] = []
        """A heap. An entry that is no longer in `_timed` is stale."""
        self._numbers = count()
        self._unawaited: Wait[Any] | None = None
        self._waiting: list[dict[Task, None]] = [{} for _ in range(NOTHING + 1)]
        self._ready: deque[tuple[Task, object]] = deque()

    @property
    def timer(self) -> int | None:
        deadlines = self._deadlines
        while deadlines and self._timed.get(deadlines[0][2]) is not deadlines[0]:
            heappop(deadlines)
        return deadlines[0][0] if deadlines else None

    def wait(self, signal: int, deadline: float | None) -> Wait[Any]:
        """One that does nothing unless it is awaited, so that forgetting to is an error."""
        if self._unawaited is not None:
            raise RuntimeError(_UNAWAITED)
        reading = None if deadline is None else int(min(max(deadline, 0), LATEST_US))
        self._unawaited = Wait(signal, reading)
        return self._unawaited

    def start(self, task: Task) -> None:
        self._ready.append((task, None))

    def signal(self, signal: int, value: object) -> None:
        if waiting := self._waiting[signal]:
            for task in waiting:
                self._ready.append((task, value))
                self._timed.pop(task, None)
            waiting.clear()
            if len(self._deadlines) > 2 * len(self._timed) + _STALE_DEADLINES:
                self._deadlines = list(self._timed.values())
                heapify(self._deadlines)

    def expire(self, now: int) -> None:
        while (timer := self.timer) is not None and timer <= now:
            _, _, task, signal = heappop(self._deadlines)
            del self._timed[task], self._waiting[signal][task]
            self._ready.append((task, None))

    def run(self) -> None:
        ready = self._ready
        while ready:
            task, value = ready.popleft()
            try:
                wait = task.send(value)
                if type(wait) is not Wait:
                    task.throw(RuntimeError("a MAC or a routing may await only its node"))
                if wait is self._unawaited:
                    self._unawaited = None
                elif self._unawaited is not None:
                    task.throw(RuntimeError(_UNAWAITED))
            except StopIteration:
                continue
            self._waiting[wait.signal][task] = None
            if wait.deadline is not None:
                self._timed[task] = wait.deadline, next(self._numbers), task, wait.signal
                heappush(self._deadlines, self._timed[task])
        if self._unawaited is not None:
            raise RunError(_UNAWAITED)

    def close(self) -> None:
        """Without this, Python would run their `finally` blocks at some later time."""
        for task in [*(task for task, _ in self._ready), *chain(*self._waiting)]:
            try:
                task.close()
            except Exception:  # the node is dead, so nobody is left to tell
                continue
