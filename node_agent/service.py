"""The agent's asyncio shell: join, answer requests, and leave when told or forgotten."""

import asyncio
import concurrent.futures
import contextlib
import contextvars
import signal
import threading
from collections import Counter
from collections.abc import Callable, Sequence

from air_interface import codec
from air_interface.broker import BROKER_START_S, Broker
from air_interface.errors import RunError
from air_interface.joining import (
    PROTOCOL_VERSION,
    Failure,
    Gone,
    Greeting,
    Join,
    Ping,
    Request,
    Response,
    Stop,
)
from air_interface.mqtt.connection import SUSPICIOUS_DROPS, Connection
from air_interface.topics import Topics, address_of, new_client_id
from air_interface.wording import counted, quoted
from node_agent.agent.output import capping_output, print_uncapped
from node_agent.agent.responder import Programs, Responder
from node_agent.agent.user_lines import BUSY_AT
from node_agent.agent.watchdog import Watchdog
from node_agent.airs import FEATURES, MESSAGES
from node_agent.catalogue import Catalogue

DEFAULT_WAIT_S = 120.0
_TICK_S = 0.5
# A stall is reported after half of timing.timeout_s, which is before the emulator gives up.
_STALL_SHARE = 1 / 4


class AgentService:
    answers_at_once = True
    responder: Responder
    watchdog: Watchdog | None = None
    """Watches a policy that runs in the event loop, where a stall would block signals."""

    def __init__(self, broker: Broker, run: str, link: str | None, wait_s: float) -> None:
        if link:  # bytes that the locale could not decode are UTF-8
            link = link.encode(errors="surrogateescape").decode(errors="replace")
        topics, client_id = Topics(run), new_client_id()
        address = address_of(broker.username, client_id)
        self.name: str | None = None
        self.ignored: Counter[str] = Counter()
        self._run = run
        self._up = topics.up(address)
        self.join = Join(PROTOCOL_VERSION, link, FEATURES)
        self._joining = True
        self._connection = Connection(
            broker,
            client_id,
            [topics.down(address)],
            self._receive,
            will=(self._up, codec.encode(Gone())),
            more_is_due=(lambda: False) if self.answers_at_once else None,
        )
        self._timeout_s = wait_s
        self._silent_s = 0.0
        self._drops_before_silence = 0
        self._stop: Stop | None = None
        self._stopped = asyncio.Event()

    def run(self, programs: Programs) -> None:
        """Return when the run is over; raise RunError if it ended any other way."""
        self.responder = Responder(programs)
        try:
            with capping_output():
                asyncio.run(self.serve())
        except RunError as error:
            raise RunError(f"{self.name or 'agent'}: {error}") from None
        finally:
            self.responder.close()
            if self._connection.keepalive_refused:
                print_uncapped(
                    "warning: the broker refused a long keep-alive, so it would have given this "
                    f"agent up after a pause of {1.5 * self._connection.keepalive_s:g} s"
                )
            for reason, count in (+self.ignored).items():
                print_uncapped(f"warning: the agent ignored {counted(count, f'{reason} message')}")

    async def serve(self) -> None:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            stop = Stop(f"stopped by {number.name}", failed=True)
            loop.add_signal_handler(number, self._end, stop)
        if self.watchdog:
            self.watchdog.take_signals(
                lambda cause: loop.call_soon_threadsafe(self._end, Stop(cause, failed=True))
            )
        await self._connection.open(
            min(self._timeout_s, BROKER_START_S), give_up=self._stopped.is_set
        )
        try:
            stop = await self._until_stopped()
            if stop.failed:
                self._connection.publish(self._up, codec.encode(Gone(stop.reason)))
                raise RunError(stop.reason)
        finally:
            await self._connection.close()

    async def _until_stopped(self) -> Stop:
        while self._stop is None:
            if self._joining:
                self._connection.publish(self._up, codec.encode(self.join))
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._stopped.wait(), _TICK_S)
            # Silence is counted in ticks, so that a pause is not held against the emulator.
            self._silent_s += _TICK_S
            if self._silent_s > self._timeout_s:
                self._end(Stop(self._explain_silence(), failed=True))
            elif self.name and self._silent_s % max(self._timeout_s / 4, 1.5) < _TICK_S:
                # Pings are overdue. A path that was cut shows no error, so try a new one.
                self._connection.renew()
        return self._stop

    def _explain_silence(self) -> str:
        connection = self._connection
        key = "--wait" if self.name is None else "twice timing.timeout_s"
        broker, limit = connection.broker, f"{self._timeout_s:g} s ({key})"
        if (drops := connection.drops - self._drops_before_silence) >= SUSPICIOUS_DROPS:
            return f"heard nothing for {limit}, and {connection.explain_drops(drops)}"
        if not connection.connected:
            return f"lost the broker at {broker}, and heard nothing for {limit}"
        if self.name is None:
            return f"no emulator of run {self._run!r} answered on {broker} within {limit}"
        return f"the emulator has been silent for {limit}"

    def _end(self, stop: Stop) -> None:
        self._stop = self._stop or stop
        self._stopped.set()

    def _receive(self, _topic: str, payload: bytes) -> None:
        try:
            message = MESSAGES.decode_down(payload)
        except codec.MalformedMessageError:
            self.ignored["malformed"] += 1
            return
        self._silent_s, self._drops_before_silence = 0.0, self._connection.drops
        if type(message) is Stop:
            self._end(message)
        elif type(message) is not Ping:
            self.take(message)

    def take(self, request: Request) -> None:
        self.respond(request, self.responder.handle(request))

    def respond(self, request: Request, response: Response | None) -> None:
        if response is None:
            self.ignored["stale"] += not (self._joining and self.name)
            return
        if type(response) is Failure and BUSY_AT in response.reason:
            print_uncapped(f"error: {response.reason}")  # the emulator may have stopped listening
        if isinstance(request, Greeting):
            if self.watchdog and request.patience > 0:
                self.watchdog.warn_after_s = max(request.patience * _STALL_SHARE, _TICK_S)
            self.name = f"{request.noun} {quoted(request.name)}"
            self._timeout_s, self._joining = request.patience, False
            if self._connection.outlast(request.patience):
                return  # the welcome comes again, and no slot begins while we reconnect
        self._connection.publish(self._up, codec.encode(response))

    def join_again(self, reason: str) -> None:
        """The link has lost its state, so the emulator has to count it as lost."""
        self._connection.publish(self._up, codec.encode(Gone(reason)))
        self._joining = True


def run_agent(
    broker: Broker, run: str, policies: Sequence[str], link: str | None, wait_s: float
) -> None:
    watchdog = Watchdog(DEFAULT_WAIT_S * _STALL_SHARE)
    watchdog.take_signals()
    with capping_output(), watchdog.watching() if policies else contextlib.nullcontext():
        agent = AgentService(broker, run, link, wait_s)
        agent.watchdog = watchdog
        agent.run(Catalogue(policies, lambda: watchdog.stop_cause))


class ThreadedService(AgentService):
    """An agent whose MAC can take any time, as on a serial line or at a breakpoint.

    A thread waits for the MAC, so the connection stays alive, and a `stop` still ends the agent.
    """

    answers_at_once = False

    def __init__(self, broker: Broker, run: str, link: str | None, wait_s: float) -> None:
        super().__init__(broker, run, link, wait_s)
        self.ending = threading.Event()
        """Whatever the MAC's thread waits for must give up once this is set."""
        self._worker = concurrent.futures.ThreadPoolExecutor(1)
        self._pending: set[int] = set()

    async def serve(self) -> None:
        self._loop = asyncio.get_running_loop()
        try:
            await super().serve()
        finally:
            self.ending.set()
            self._worker.shutdown(cancel_futures=True)

    def answer(self, request: Request) -> Response | None:
        return self.responder.handle(request)

    def from_worker(self, action: Callable[..., None], *arguments: object) -> None:
        if not self.ending.is_set():
            self._loop.call_soon_threadsafe(action, *arguments)

    def take(self, request: Request) -> None:
        if request.seq not in self._pending and not self.ending.is_set():
            self._pending.add(request.seq)
            self._worker.submit(
                contextvars.copy_context().run,  # which holds the cap on output
                lambda: self.from_worker(self._finish, request, self.answer(request)),
            )

    def _finish(self, request: Request, response: Response | None) -> None:
        self._pending.discard(request.seq)
        self.respond(request, response)
