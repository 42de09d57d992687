"""The emulator's asyncio shell: it carries the core's rounds over MQTT, with bounded waits."""

import asyncio
import secrets
from collections.abc import Callable, Iterable
from types import TracebackType

from air_interface.broker import Broker
from air_interface.errors import RunError
from air_interface.messages import MAX_TEXT_LENGTH, Ping, Stop
from air_interface.mqtt.connection import Connection
from air_interface.topics import Topics, new_client_id
from channel_emulator.core import Emulator
from channel_emulator.rounds import Conversation, Responses, Result, Round
from channel_emulator.service.fleet import Fleet
from channel_emulator.service.switchboard import Switchboard

_TICK_S = 0.05
_RESEND_TICKS = 4
_CLAIM_S = 0.3
# A broker that restarts sends the wills of agents that are about to reconnect.
_WILL_GRACE_S = 2.0


class Server:
    def __init__(
        self,
        emulator: Emulator,
        broker: Broker,
        topics: Topics,
        fleet: Fleet,
        stop_cause: Callable[[], str | None],
    ) -> None:
        """`stop_cause` is polled; any text that it returns ends the run."""
        self.board = Switchboard(emulator.world.layout.ids, self._send)
        self._emulator = emulator
        self._timing = emulator.world.timing
        self._topics = topics
        self._fleet = fleet
        self._stop_cause = stop_cause
        self._connection = Connection(
            broker, new_client_id(), [topics.all_up, topics.claim], self._receive
        )
        self._token = secrets.token_bytes(8)
        self._claimed = self._contested = self._started = False
        self._waiter: asyncio.Future[None] | None = None
        self._ticker: asyncio.Task[None] | None = None
        self._stalled_ticks = 0

    async def open(self, wait_s: float) -> None:
        """Connect, and make sure that no other emulator has this run name."""
        await self._connection.open(wait_s, give_up=self._stop_cause)
        self._connection.publish(self._topics.claim, self._token)
        await asyncio.sleep(_CLAIM_S)
        if self._contested:
            await self._connection.close()
            raise RunError(
                f"another emulator has the run name {self._topics.run!r} on "
                f"{self._connection.broker}; choose another with --run"
            )
        self._claimed = True

    async def __aenter__(self) -> "Server":
        self._ticker = asyncio.create_task(self._tick_forever())
        return self

    async def __aexit__(
        self, _type: object, error: BaseException | None, _traceback: TracebackType | None
    ) -> None:
        if self._ticker:
            self._ticker.cancel()
        reason = f"the run ended early: {error}" if error else "the run is complete"
        self.board.broadcast(Stop(reason[:MAX_TEXT_LENGTH], failed=error is not None))
        await self._connection.close()

    async def start(self) -> None:
        """Wait until every link has an agent that is ready."""
        await self.drive(self._emulator.start())
        self._started = True

    async def drive(self, conversation: Conversation[Result]) -> Result:
        try:
            requests = next(conversation)
            while True:
                requests = conversation.send(await self._exchange(requests))
        except StopIteration as end:
            result: Result = end.value
            return result

    async def _exchange(self, requests: Round) -> Responses:
        self.board.begin(requests)
        if self.board.pending:
            self._waiter = asyncio.get_running_loop().create_future()
            await self._waiter
        return self.board.collect()

    def _send(self, address: str, payload: bytes) -> None:
        self._connection.publish(self._topics.down(address), payload)

    def _receive(self, topic: str, payload: bytes) -> None:
        if topic == self._topics.claim:
            self._receive_claim(payload)
        elif self._claimed:
            self.board.receive(self._topics.sender(topic), payload)
            if not self.board.pending and self._waiter and not self._waiter.done():
                self._waiter.set_result(None)

    def _receive_claim(self, payload: bytes) -> None:
        """A newcomer publishes a token; the emulator that has the name answers with none."""
        if not self._claimed:
            self._contested |= payload < self._token
        elif payload:
            self._connection.publish(self._topics.claim, b"")

    async def _tick_forever(self) -> None:
        """Time is counted in ticks, so a pause of the emulator itself is held against nobody."""
        ticks, progress = 0, self.board.progress
        while True:
            await asyncio.sleep(_TICK_S)
            ticks += 1
            if ticks % round(self._timing.timeout_s / 3 / _TICK_S) == 0:
                self.board.broadcast(Ping())
            if not self._connection.connected:
                self.board.gone.clear()
            waiter = self._waiter
            if waiter is None or waiter.done():
                continue
            self._stalled_ticks = self._stalled_ticks + 1 if progress == self.board.progress else 0
            progress = self.board.progress
            if cause := self._stop_cause() or (self._stalled_ticks and self._cause_of_stall()):
                waiter.set_exception(RunError(cause))
            elif self._stalled_ticks and self._stalled_ticks % _RESEND_TICKS == 0:
                self.board.resend()

    def _cause_of_stall(self) -> str | None:
        board, stalled_s = self.board, self._stalled_ticks * _TICK_S
        when = f"in slot {self._emulator.slot}" if self._started else "at start-up"
        if end := self._fleet.broker_exit():
            return f"the broker died {when}: {end}"
        for link in list(board.pending):
            if end := self._fleet.exit_of(link):
                return f"the agent of {self._names([link])} died {when}: {end}"
            if link in board.gone and stalled_s >= _WILL_GRACE_S:
                return f"the agent of {self._names([link])} died {when}: {board.gone[link]}"
        limit_s = self._timing.timeout_s if self._started else self._timing.join_timeout_s
        if stalled_s < limit_s:
            return None
        if not self._connection.connected:
            return f"lost the broker at {self._connection.broker} {when}, for over {limit_s:g} s"
        if board.seated < (links := self._emulator.world.links):
            return (
                f"too few agents: {board.seated} joined for {links} links, and no more "
                f"came in {limit_s:g} s; waited for {self._names(board.pending)}"
            )
        clue = board.examples.get("malformed")
        return f"no answer from {self._names(board.pending)} {when} within {limit_s:g} s" + (
            f"; a malformed message came from {clue}" if clue else ""
        )

    def _names(self, links: Iterable[int]) -> str:
        ids = [repr(self._emulator.world.layout.ids[link]) for link in sorted(links)]
        more = f" and {len(ids) - 8} more" if len(ids) > 8 else ""
        return f"link{'s' if len(ids) > 1 else ''} {', '.join(ids[:8])}{more}"
