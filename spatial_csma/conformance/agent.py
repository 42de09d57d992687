"""One process of the agent under test, and the conversation with it.

The event loop that carries the messages turns only while a check waits, so checks are plain code.
"""

import asyncio
import contextlib
import dataclasses
import time
from collections.abc import Iterator, Sequence

import msgspec

from air_interface import codec
from air_interface.broker import Broker, Endpoint
from air_interface.joining import Down, Gone, Join, Request, Up
from air_interface.mqtt.connection import Connection
from air_interface.topics import new_client_id
from air_interface.wording import quoted
from spatial_csma.conformance.judge import Judge
from spatial_csma.conformance.transcripts import Exchange
from spatial_csma.debugging.message_log import decoded
from spatial_csma.launch.agents import agent_environment
from spatial_csma.launch.children import Children
from spatial_csma.runtimes.over_mqtt import unique_topics

_POLL_S = 0.05
_RESEND_S = 0.5


class NonconformanceError(Exception):
    """The agent failed a check. The messages that show it each get a line, after their label."""

    def __init__(self, problem: str, **messages: object) -> None:
        self.problem, self.messages = problem, messages

    def lines(self) -> list[str]:
        shown = (f"{label:10}{decoded(each)}" for label, each in self.messages.items() if each)
        return [self.problem, *shown]


class NotCheckedError(NonconformanceError):
    """The check does not apply to this agent."""


class TcpRelay:
    """Forwards the agent's connections to the broker on loopback, so that a check can cut them."""

    def __init__(self, broker: Endpoint) -> None:
        self._broker = broker
        self._ends: list[asyncio.StreamWriter] = []
        self._carrying: set[asyncio.Task[None] | None] = set()

    async def open(self) -> Endpoint:
        self._server = await asyncio.start_server(self._carry, "127.0.0.1", 0)
        return Endpoint("127.0.0.1", self._server.sockets[0].getsockname()[1])

    def cut(self) -> None:
        """Drop the present connections. New ones are still accepted."""
        while self._ends:
            self._ends.pop().transport.abort()

    async def close(self) -> None:
        self._server.close()
        self.cut()
        await asyncio.gather(*filter(None, self._carrying), return_exceptions=True)

    async def _carry(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._carrying.add(asyncio.current_task())
        far_reader, far_writer = await asyncio.open_connection(self._broker.host, self._broker.port)
        self._ends += [writer, far_writer]
        if not self._server.is_serving():  # `close` came meanwhile, and waits for this to end
            self.cut()
        await asyncio.gather(_copy(reader, far_writer), _copy(far_reader, writer))


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with contextlib.suppress(OSError):
        while data := await reader.read(65536):
            writer.write(data)
    writer.close()


@dataclasses.dataclass
class AgentUnderTest:
    children: Children
    messages: codec.MessageSet
    member: str
    timeout_s: float
    judge: Judge
    wills: int = 0

    def __post_init__(self) -> None:
        self.limit = f"{self.timeout_s:g} s (--timeout)"
        self.log = self.children.scratch / "agent.log"
        self._topics = unique_topics()
        self._address = ""
        self._inbox: asyncio.Queue[tuple[str, bytes]] = asyncio.Queue()

    @contextlib.contextmanager
    def joined(self, command: Sequence[str], broker: Broker) -> Iterator[None]:
        """Start the agent, and wait for its `join`."""
        topics, self.relay = self._topics, TcpRelay(broker.endpoints[0])
        self._connection = Connection(
            broker, new_client_id(), [topics.all_up], lambda *got: self._inbox.put_nowait(got)
        )
        with asyncio.Runner() as runner, contextlib.ExitStack() as stack:
            self._loop = runner.get_loop()
            runner.run(self._connection.open(0))
            stack.callback(lambda: runner.run(self._connection.close()))
            relayed = dataclasses.replace(broker, endpoints=(runner.run(self.relay.open()),))
            stack.callback(lambda: runner.run(self.relay.close()))
            environment = agent_environment(relayed, topics.run, self.member)
            self._process = self.children.start(command, self.log, environment)
            stack.callback(self._process.kill)
            first = next(self.received(self.timeout_s), None)
            if not isinstance(first, Join):
                problem = f"expected a join on {topics.up('USER/CLIENT')} within {self.limit}"
                raise NonconformanceError(problem, got=first)
            self.join = first
            yield

    def send(self, message: Down | bytes) -> None:
        payload = message if isinstance(message, bytes) else codec.encode(message)
        self._loop.call_soon(self._connection.publish, self._topics.down(self._address), payload)

    def received(self, seconds: float) -> Iterator[Up]:
        """The messages that come within this time."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if got := self._loop.run_until_complete(self._poll_inbox()):
                yield self._decode(*got)
            elif end := self.children.describe_exit(self._process, self.log):
                raise NonconformanceError(f"the agent ended too early: {end}")

    def responses(self, seconds: float) -> Iterator[Up]:
        return (each for each in self.received(seconds) if not isinstance(each, Join | Gone))

    def answer_to(self, request: Request, payload: bytes | None = None) -> Up:
        """Resend as the emulator does, and pass over second answers to earlier requests."""
        got = None
        for _ in range(max(round(self.timeout_s / _RESEND_S), 1)):
            self.send(payload or request)
            for got in self.responses(_RESEND_S):
                if getattr(got, "seq", 0) >= request.seq:
                    return got
        raise NonconformanceError(f"no answer with seq {request.seq} within {self.limit}", got=got)

    def expect(self, exchanges: Sequence[Exchange], prefix: str = "") -> None:
        """The agent must answer each request as the reference did."""
        for moment, request, response, payload, about in exchanges:
            if (expected := self.judge.expected(request, response)) is None:
                continue
            try:
                got = self.answer_to(request, payload)
                if key := self.judge.objection(request, expected, got):
                    problem = f"the answer differs at `{key}`"
                    raise NonconformanceError(problem, expected=expected, got=got)
            except NonconformanceError as error:
                problem = f"{prefix}{about and f'with {about}, '}{moment}: {error.problem}"
                sent = msgspec.msgpack.decode(payload) if payload else request
                raise NonconformanceError(problem, sent=sent, **error.messages) from None

    def exit_code(self, after: str) -> int:
        for _ in range(round(self.timeout_s / _POLL_S)):
            if (code := self._process.poll()) is None:
                self._loop.run_until_complete(asyncio.sleep(_POLL_S))
            elif code < 0:
                end = self.children.describe_exit(self._process, self.log)
                raise NonconformanceError(f"the agent crashed after {after}: {end}")
            else:
                return code
        raise NonconformanceError(f"the agent was still running {self.limit} after {after}")

    async def _poll_inbox(self) -> tuple[str, bytes] | None:
        with contextlib.suppress(TimeoutError):
            return await asyncio.wait_for(self._inbox.get(), _POLL_S)
        return None

    def _decode(self, topic: str, payload: bytes) -> Up:
        address = self._topics.sender(topic)
        if self._address not in ("", address):
            raise NonconformanceError(
                f"the agent changed its address from {quoted(self._address)} to {quoted(address)}"
            )
        self._address = address
        try:
            message = self.messages.decode_up(payload)
        except codec.MalformedMessageError as error:
            raise NonconformanceError(f"a malformed message came: {error}") from None
        self.wills += isinstance(message, Gone)
        return message
