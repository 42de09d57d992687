"""Runs a node's coroutines. Each waits for one signal, or until a time, or for both."""

from collections import deque
from collections.abc import Coroutine, Generator
from itertools import chain
from typing import Any, Generic, NoReturn, TypeVar

from air_interface.errors import RunError
from air_interface.nodes.calls import LATEST_US

Task = Coroutine[Any, Any, None]
Result = TypeVar("Result")

RADIO, FRAME, PACKET, NOTHING = range(4)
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
        self.deadlines: dict[Task, tuple[int, int]] = {}
        """With the signal that each task waits for."""
        self._unawaited: Wait[Any] | None = None
        self._waiting: list[list[Task]] = [[] for _ in range(NOTHING + 1)]
        self._ready: deque[tuple[Task, object]] = deque()

    @property
    def timer(self) -> int:
        return min(self.deadlines.values())[0]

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
                if self.deadlines:
                    self.deadlines.pop(task, None)
            waiting.clear()

    def expire(self, now: int) -> None:
        due = [task for task, (deadline, _) in self.deadlines.items() if deadline <= now]
        for task in sorted(due, key=lambda task: self.deadlines[task][0]):
            self._waiting[self.deadlines.pop(task)[1]].remove(task)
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
            self._waiting[wait.signal].append(task)
            if wait.deadline is not None:
                self.deadlines[task] = wait.deadline, wait.signal
        if self._unawaited is not None:
            raise RunError(_UNAWAITED)

    def close(self) -> None:
        """Without this, Python would run their `finally` blocks at some later time."""
        for task in [*(task for task, _ in self._ready), *chain(*self._waiting)]:
            try:
                task.close()
            except Exception:  # the node is dead, so nobody is left to tell
                continue
