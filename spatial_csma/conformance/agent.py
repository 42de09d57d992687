"""One process of the agent under test, and the conversation with it."""

import asyncio
import contextlib
import dataclasses
import json
import time
from collections.abc import AsyncIterator, Sequence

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
    """The agent failed a check. The arguments are lines for people to read."""


class NotCheckedError(NonconformanceError):
    """The check does not apply to this agent."""


class FeatureLackingError(NotCheckedError):
    def __init__(self, feature: str) -> None:
        super().__init__(f"the agent's join lacks the feature {quoted(feature)}")
        self.feature = feature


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
    broker: Broker
    messages: codec.MessageSet
    member: str
    timeout_s: float
    features: Sequence[str]
    """The features that its join must announce."""
    judge: Judge
    joins: int = 0
    wills: int = 0

    def __post_init__(self) -> None:
        self.limit = f"{self.timeout_s:g} s (--timeout)"
        self.relay = TcpRelay(self.broker.endpoints[0])
        self._topics = unique_topics()
        self.log = self.children.scratch / f"{self._topics.run}.log"
        self._address: str | None = None
        self._inbox: asyncio.Queue[tuple[str, bytes]] = asyncio.Queue()

    @contextlib.asynccontextmanager
    async def running(self, command: Sequence[str]) -> AsyncIterator[None]:
        async with contextlib.AsyncExitStack() as stack:
            self._connection = Connection(
                self.broker,
                new_client_id(),
                [self._topics.all_up],
                lambda *got: self._inbox.put_nowait(got),
            )
            await self._connection.open(0)
            stack.push_async_callback(self._connection.close)
            relayed = dataclasses.replace(self.broker, endpoints=(await self.relay.open(),))
            stack.push_async_callback(self.relay.close)
            environment = agent_environment(relayed, self._topics.run, self.member)
            self._process = self.children.start(command, self.log, environment)
            stack.callback(self._process.kill)
            yield

    def send(self, message: Down | bytes) -> None:
        assert self._address is not None
        payload = message if isinstance(message, bytes) else codec.encode(message)
        self._connection.publish(self._topics.down(self._address), payload)

    async def receive(self, seconds: float) -> Up | None:
        """The next message, or None if the time runs out."""
        for _ in range(max(round(seconds / _POLL_S), 1)):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_POLL_S):
                    return self._decode(*await self._inbox.get())
            if end := self.children.describe_exit(self._process, self.log):
                raise NonconformanceError(f"the agent ended too early: {end}")
        return None

    async def response(self, seconds: float) -> Up | None:
        """Like `receive`, but joins and wills are only counted."""
        deadline = time.monotonic() + seconds
        while isinstance(message := await self.receive(seconds), Join | Gone):
            if (seconds := deadline - time.monotonic()) <= 0:
                return None
        return message

    async def responses(self, seconds: float) -> AsyncIterator[Up]:
        """All responses that come within this time, which no message can extend."""
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0 and (message := await self.response(left)):
            yield message

    async def join(self) -> Join:
        message = await self.receive(self.timeout_s)
        if not isinstance(message, Join):
            got = f"nothing came in {self.limit}" if message is None else decoded(message)
            raise NonconformanceError(f"expected a join on {self._topics.up('USER/CLIENT')}: {got}")
        for feature in self.features:
            if feature not in message.features:
                raise FeatureLackingError(feature)
        return message

    async def answer_to(self, request: Request, payload: bytes | None = None) -> Up:
        """Resend as the emulator does, and pass over second answers to earlier requests."""
        passed_over = []
        for _ in range(max(round(self.timeout_s / _RESEND_S), 1)):
            self.send(payload or request)
            async for message in self.responses(_RESEND_S):
                if getattr(message, "seq", 0) >= request.seq:
                    return message
                passed_over = [f"got only  {decoded(message)}"]
        raise NonconformanceError(
            f"no answer with seq {request.seq} within {self.limit}", *passed_over
        )

    async def expect(self, exchange: Exchange, note: str = "") -> None:
        if (expected := self.judge.expected(exchange)) is None:
            return
        try:
            got = await self.answer_to(exchange.request, exchange.payload)
        except NonconformanceError as error:
            problem, *details = error.args
        else:
            if not (key := self.judge.objection(exchange.request, expected, got)):
                return
            problem = f"the answer differs at `{key}`"
            details = [f"expected  {decoded(expected)}", f"got       {decoded(got)}"]
        scene = exchange.about and f"with {exchange.about}, "
        sent = msgspec.msgpack.decode(exchange.payload or codec.encode(exchange.request))
        raise NonconformanceError(
            f"{note}{scene}{exchange.moment}: {problem}",
            f"sent      {json.dumps(sent, default=lambda data: data.hex(' '))}",
            *details,
        )

    async def exit_code(self, after: str) -> int:
        for _ in range(round(self.timeout_s / _POLL_S)):
            if (code := self._process.poll()) is None:
                await asyncio.sleep(_POLL_S)
            elif code < 0:
                end = self.children.describe_exit(self._process, self.log)
                raise NonconformanceError(f"the agent crashed after {after}: {end}")
            else:
                return code
        raise NonconformanceError(f"the agent was still running {self.limit} after {after}")

    def _decode(self, topic: str, payload: bytes) -> Up:
        address = self._topics.sender(topic)
        if self._address is not None and self._address != address:
            raise NonconformanceError(
                f"the agent changed its address from {quoted(self._address)} to {quoted(address)}"
            )
        self._address = address
        try:
            message = self.messages.decode_up(payload)
        except codec.MalformedMessageError as error:
            raise NonconformanceError(f"a malformed message came: {error}") from None
        self.joins += isinstance(message, Join)
        self.wills += isinstance(message, Gone)
        return message
