"""What a node's program and its interface share: its coroutines, and its unsent calls."""

from collections import deque
from collections.abc import Coroutine, Generator
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from itertools import chain, count
from typing import Any, Generic, NoReturn, TypeVar

from msgspec.msgpack import Encoder

from air_interface.codec import MAX_MESSAGE_BYTES
from air_interface.errors import RunError
from air_interface.joining import Response
from air_interface.nodes.calls import LATEST_US, MAX_FLASH_BYTES, Assess, Call, Save, Send, Write
from air_interface.nodes.messages import Event, Received

Task = Coroutine[Any, Any, None]
Result = TypeVar("Result")
_Deadline = tuple[int, int, Task, int]
"""The time, a number that keeps ties in order, the task, and the signal that it waits for."""

RADIO, FRAME, PACKET, NOTHING = range(4)
_STALE_DEADLINES = 16
_UNAWAITED = "an earlier sleep or next_frame was not awaited; put `await` before it"
_MOST_BYTES = MAX_MESSAGE_BYTES - MAX_FLASH_BYTES - 200  # the rest is for the other keys
_encode = Encoder().encode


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
    """Runs a node's coroutines. Each waits for one signal, or until a time, or for both."""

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
        """The wait does nothing unless it is awaited, so a missing `await` is made an error."""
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
        """Without this, Python would run the tasks' `finally` blocks at some later time."""
        for task in [*(task for task, _ in self._ready), *chain(*self._waiting)]:
            try:
                task.close()
            except Exception:  # the node is dead, so nobody is left to tell
                continue


class TooManyCallsError(ValueError):
    pass


class PendingCalls:
    """The calls that a node has made since its last event. They must fit into one message."""

    def __init__(self) -> None:
        self._calls: list[Call] = []
        self._bytes = 0
        self.flash: bytes | None = None
        """The flash to save. Only the last save of an instant can ever be read."""
        self.failure: Exception | None = None
        """What the program raises at its next event."""

    def add(self, call: Call) -> None:
        size = self._bytes + len(_encode(call))
        if size > _MOST_BYTES:
            raise TooManyCallsError(
                f"over {_MOST_BYTES:,} bytes of calls and prints were made at one instant; "
                "let time pass between them"
            )
        self._bytes = size
        self._calls.append(call)

    def fail_after_output(self, event: Event, failure: Exception) -> Response:
        """A `failure` cannot carry console lines. So those go first, and it is raised next."""
        if not (lines := [call.line for call in self.take() if type(call) is Write]):
            raise failure
        self.failure = failure
        return event.answer_with_output(lines)

    def take(self) -> tuple[Call, ...]:
        if self.flash is not None:
            self._calls.append(Save(self.flash))
        elif not self._calls:
            return ()
        calls = tuple(self._calls)
        self._calls.clear()
        self._bytes, self.flash = 0, None
        return calls


@dataclass(slots=True)
class NodeState:
    now: int = 0
    calls: PendingCalls = field(default_factory=PendingCalls)
    tasks: Tasks = field(default_factory=Tasks)
    radio_task: Send | Assess | None = None
    frame: Received | None = None
    """The frame that was received last."""
