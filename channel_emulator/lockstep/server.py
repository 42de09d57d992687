"""The emulator on a broker: it claims the run's name, and carries the core's rounds over MQTT."""

import asyncio
import contextlib
import secrets
import time
from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Generic, cast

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
        self._failure: Exception | None = None
        self._conversation: Conversation[object]
        self._round_is_open = False
        self._deadline: asyncio.TimerHandle | None = None
        self._ending: Exception | None = None
        """How the conversation ended, which is StopIteration if all went well."""
        self._over = asyncio.Event()
        """Set when the conversation has ended, or the run has failed."""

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
            self._round_is_open = False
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
        """Begin the first round. Each later one begins as the last ends, without waking this task.

        Agents are started, killed and paused only before a step's first round.
        """
        self._conversation, self._ending = conversation, None
        self._over.clear()
        self.dispatcher.world = self.core.world  # members may have been added
        requests = self._resume(None)
        if self.watchdog.started:
            self._supervisor.follow(len(self.core.world.ids), self.core.presence.scheduled)
            if not self.pacer:
                await self._supervisor.settle()
        if not self._failure:
            self._begin_round(requests)
            # Even a step that waits for nobody must let pings go out.
            await (asyncio.sleep(0) if self._ending else self._over.wait())
        if isinstance(self._ending, StopIteration) and not self._failure:
            return cast(Result, self._ending.value)
        raise cast(Exception, self._failure or self._ending)

    def _resume(self, responses: Responses | None) -> Round | None:
        """The conversation's next round, or None once it has ended."""
        try:
            return self._conversation.send(responses)  # type: ignore[arg-type]
        except Exception as ending:
            self._ending = ending
            self._over.set()
            return None

    def _begin_round(self, requests: Round | None) -> None:
        while requests == {}:
            requests = self._resume(self._collect())
        if requests is None:
            return
        self._round_is_open = True
        self.dispatcher.begin(requests)
        if self.pacer and self.watchdog.started:
            # Nobody waits for an agent to start: it is late until it is ready.
            timed = [i for i, request in requests.items() if not isinstance(request, Greeting)]
            budget_s = self.pacer.begin_round(timed) if timed else 0
            self._deadline = asyncio.get_running_loop().call_later(budget_s, self._end_round)

    def _end_round(self) -> None:
        if self._round_is_open:
            self._round_is_open = False
            if self._deadline:
                self._deadline.cancel()
            self._begin_round(self._resume(self._collect()))

    def _collect(self) -> Responses:
        responses, events = self.dispatcher.collect()
        for member, event in events:
            self.core.report(member, event)
        return responses

    def _fail(self, error: Exception) -> None:
        self._failure, self._round_is_open = self._failure or error, False
        self._claimed.set()
        self._over.set()

    def _send(self, address: str, payload: bytes) -> None:
        self.connection.publish(self._topics.down(address), payload)

    def _receive(self, topic: str, payload: bytes) -> None:
        if self._claim is None:
            return
        if topic == self._topics.claim:
            self._claim.receive(payload)
        elif self._claim.held and not self._claim.lost:
            self.dispatcher.receive(self._topics.sender(topic), payload)
            if not self.dispatcher.awaited:
                self._end_round()

    async def _keep_claim(self) -> None:
        connection, topics = self.connection, self._topics
        # The handshake covers the time that our token needs to be answered.
        quiet_ticks = _CLAIM_QUIET_TICKS + int(connection.handshake_s / _CLAIM_TICK_S)
        publish = partial(connection.publish, topics.claim)
        claim = self._claim = Claim(publish, quiet_ticks, time.time_ns())
        while not claim.lost:
            claim.tick()
            if claim.held:
                self._claimed.set()
            await asyncio.sleep(_CLAIM_TICK_S)
        taken = f"another emulator has the run name {topics.run!r} on {connection.broker}"
        self._fail(RunError(f"{taken}; choose another with --run"))

    async def _tick_forever(self) -> None:
        try:
            while not self._failure:
                await asyncio.sleep(TICK_S)
                if cause := self._stop_cause():
                    raise RunError(cause)
                self.watchdog.tick(launching=self._supervisor.busy)
                if not self.dispatcher.awaited:  # the watchdog has given the last member up
                    self._end_round()
        except Exception as error:
            self._fail(error)
