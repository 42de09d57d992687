"""The emulator on a broker: it claims the run's name, and carries the core's rounds over MQTT."""

import asyncio
import contextlib
import secrets
import time
from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Generic

from air_interface.broker import Broker
from air_interface.errors import RunError
from air_interface.joining import MAX_TEXT_LENGTH, Greeting, Stop
from air_interface.mqtt.connection import Connection
from air_interface.topics import Topics, new_client_id
from channel_emulator.lockstep.core import Conversation, Core, Record, Responses, Result, Round
from channel_emulator.lockstep.dispatcher import Dispatcher
from channel_emulator.lockstep.fleet import Fleet, Supervisor
from channel_emulator.lockstep.pacer import Pacer
from channel_emulator.lockstep.watchdog import TICK_S, Watchdog

_TOKEN_BYTES = 8
_MOST_RENEWALS = 30
_CLAIM_TICK_S = 0.1
_CLAIM_QUIET_TICKS = 3
_STOP_REPEATS = 3  # nobody answers a stop, so it cannot be resent when lost


class Claim:
    """Ensures that only one emulator uses a run name.

    Every emulator repeats a message on the claim topic: a token while it is a newcomer, and a
    beacon once it holds the name. A newcomer listens and needs no answer, so the holder's distance
    from the broker makes no difference. Of any two messages, the lower one wins: beacons are below
    all tokens, and an older beacon is below a newer one.
    """

    def __init__(self, publish: Callable[[bytes], None], quiet_ticks: int, born_ns: int) -> None:
        """The name is taken once no rival has been heard for `quiet_ticks`."""
        self.held = False
        self.lost = False
        self._publish = publish
        self._quiet_ticks = self._ticks_left = quiet_ticks
        self._timeout = _MOST_RENEWALS * quiet_ticks
        self._token = self._message = secrets.token_bytes(_TOKEN_BYTES)
        self._beacon = bytes(_TOKEN_BYTES) + born_ns.to_bytes(8) + self._token
        self._echoed = False

    def tick(self) -> None:
        if self.lost:
            return
        self._ticks_left -= 1
        self._timeout -= 1
        if self._ticks_left < 0 and not self.held:
            self.held, self._message = True, self._beacon
        # A broker that denies this topic may disconnect us for each try.
        if self._echoed or not self.held:
            self._publish(self._message)

    def receive(self, payload: bytes) -> None:
        if payload in (self._token, self._beacon):
            self._echoed = True
        elif payload < self._message:
            self.lost = True
        elif self._timeout > 0:
            # The rival may hold the name by now. Wait until it has given way, or says so.
            self._ticks_left = self._quiet_ticks


class Server(Generic[Record]):
    def __init__(
        self,
        core: Core[Record],
        broker: Broker,
        topics: Topics,
        fleet: Fleet,
        stop_cause: Callable[[], str | None],
    ) -> None:
        """`stop_cause` is polled; any text that it returns ends the run."""
        deadline_ms = core.world.deadline_ms
        self.pacer = Pacer(deadline_ms) if deadline_ms else None
        self.dispatcher = Dispatcher(core.world, core.messages, self._send)
        if self.pacer:
            self.dispatcher.on_answer = self.pacer.answered
        self.connection = Connection(
            broker,
            new_client_id(),
            [topics.all_up, topics.claim],
            self._receive,
            more_is_due=None if self.pacer else lambda: self.dispatcher.awaited,
        )
        self.watchdog = Watchdog(core, self.dispatcher, self.connection, fleet)
        self.core = core
        self._topics = topics
        self._stop_cause = stop_cause
        self._claim: Claim | None = None
        self._claimed = asyncio.Event()
        self._supervisor = Supervisor(fleet, self.dispatcher)
        self._waiter: asyncio.Future[None] | None = None
        self._failure: Exception | None = None
        self._conversation: Conversation[object]
        self._requests: Round = {}
        self._ending: Exception | None = None
        """How the conversation ended, which is StopIteration if all went well."""

    @contextlib.asynccontextmanager
    async def serving(self, broker_wait_s: float) -> AsyncIterator[None]:
        """Connect. At the end, however it comes, tell the agents why."""
        await self.connection.open(broker_wait_s, give_up=self._stop_cause)
        tickers = [asyncio.create_task(tick()) for tick in (self._tick_forever, self._keep_claim)]
        stop = Stop("the run is complete")
        try:
            await self._claimed.wait()
            if self._failure:
                raise self._failure
            yield
        except BaseException as error:
            stop = Stop(f"the run ended early: {error}"[:MAX_TEXT_LENGTH], failed=True)
            raise
        finally:
            for ticker in tickers:
                ticker.cancel()
            await self._supervisor.close()
            for _ in range(_STOP_REPEATS):
                self.dispatcher.broadcast(stop)
                # Closing with answers unread resets the connection, which can lose what we sent.
                await asyncio.sleep(TICK_S)
            await self.connection.close()

    async def start(self) -> None:
        """Start the agents, and wait until all that the first step needs are ready."""
        self._supervisor.start_agents(len(self.core.world.ids), self.core.presence.scheduled)
        await self._drive(self.core.start())
        self.watchdog.started = True

    async def step(self) -> Record:
        if self.pacer:
            await self.pacer.begin_slot(self.core.steps)
        return await self._drive(self.core.step())

    async def _drive(self, conversation: Conversation[Result]) -> Result:
        self._conversation, self._ending = conversation, None
        self._advance(None)
        if self._ending is not None and self.watchdog.started:
            await self._pass_idle_step()
        while self._ending is None:
            await self._exchange(self._requests)
            if self._ending is None:
                self._advance(self._collect())
        if not isinstance(self._ending, StopIteration):
            raise self._ending
        result: Result = self._ending.value
        return result

    async def _pass_idle_step(self) -> None:
        """A step with no round must still apply its faults to processes, and let pings go out."""
        self._supervisor.follow(self.core.presence.scheduled)
        await self._supervisor.settle()
        await asyncio.sleep(0)
        if self._failure:
            raise self._failure

    def _advance(self, responses: Responses | None) -> None:
        try:
            self._requests = self._conversation.send(responses)  # type: ignore[arg-type]
        except Exception as ending:
            self._ending = ending

    def _run_ready_rounds(self) -> None:
        """Begin the step's next round at once. Waking its task would take three turns of the loop.

        Agents are started and paused only before a step's first round.
        """
        while not (self.dispatcher.awaited or self._ending):
            self._advance(self._collect())
            if self._ending is None:
                self.dispatcher.begin(self._requests)

    async def _exchange(self, requests: Round) -> None:
        loop, dispatcher = asyncio.get_running_loop(), self.dispatcher
        pacer = self.pacer if self.watchdog.started else None
        if self.watchdog.started:
            self._supervisor.follow(self.core.presence.scheduled)
            if pacer is None:
                await self._supervisor.settle()
        self._waiter = loop.create_future()
        dispatcher.begin(requests)
        deadline = None
        if pacer:
            # Nobody waits for an agent to start: it is late until it is ready.
            timed = [
                member for member, request in requests.items() if not isinstance(request, Greeting)
            ]
            budget_s = pacer.begin_round(timed)
            deadline = loop.call_later(budget_s if timed else 0, self._end_wait)
        if not requests or self._failure:
            loop.call_soon(self._end_wait)
        await self._waiter
        if deadline:
            deadline.cancel()
        if self._failure:
            raise self._failure

    def _collect(self) -> Responses:
        responses, events = self.dispatcher.collect()
        for member, event in events:
            self.core.report(member, event)
        return responses

    def _end_wait(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)

    def _send(self, address: str, payload: bytes) -> None:
        self.connection.publish(self._topics.down(address), payload)

    def _receive(self, topic: str, payload: bytes) -> None:
        if self._claim is None:
            return
        if topic == self._topics.claim:
            self._claim.receive(payload)
        elif self._claim.held and not self._claim.lost:
            self.dispatcher.receive(self._topics.sender(topic), payload)
            if self.dispatcher.awaited or self._waiter is None or self._waiter.done():
                return
            if self.watchdog.started and not (self.pacer or self._failure):
                self._run_ready_rounds()
            if not self.dispatcher.awaited:
                self._end_wait()

    async def _keep_claim(self) -> None:
        connection, topics = self.connection, self._topics
        # The handshake covers the time that our token needs to be answered.
        quiet_ticks = _CLAIM_QUIET_TICKS + int(connection.handshake_s / _CLAIM_TICK_S)
        publish = partial(connection.publish, topics.claim)
        claim = self._claim = Claim(publish, quiet_ticks, time.time_ns())
        while not (claim.lost or self._failure):
            claim.tick()
            if claim.held:
                self._claimed.set()
            await asyncio.sleep(_CLAIM_TICK_S)
        self._failure = self._failure or RunError(
            f"another emulator has the run name {topics.run!r} on {connection.broker}; "
            "choose another with --run"
        )
        self._claimed.set()
        self._end_wait()

    async def _tick_forever(self) -> None:
        while self._failure is None:
            await asyncio.sleep(TICK_S)
            try:
                if cause := self._stop_cause():
                    raise RunError(cause)
                self.watchdog.tick(launching=self._supervisor.busy)
            except Exception as error:
                self._failure = error
            if self._failure or not self.dispatcher.awaited:
                self._end_wait()
