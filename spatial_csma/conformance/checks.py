"""The checks that both airs share. Each gets a new agent process and a reference transcript."""

import time
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

import msgspec
from msgspec.structs import replace

from air_interface.joining import PROTOCOL_VERSION, Failure, Greeting, Ping, Stop
from air_interface.wording import quoted
from spatial_csma.conformance.agent import AgentUnderTest, NonconformanceError
from spatial_csma.conformance.transcripts import Exchange, plain
from spatial_csma.debugging.message_log import decoded

Check = Callable[[AgentUnderTest, list[Exchange]], Awaitable[None]]
Checks = dict[str, tuple[Check, list[Exchange]]]
"""Each check with its transcript, under the name that `conform` prints."""

_SAMPLE = 40
_QUIET_S = 0.3
_PINGS, _PING_S = 16, 0.1


async def handshake(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    join = await agent.join()
    if join.version != PROTOCOL_VERSION or join.link != agent.member:
        wanted = f"version {PROTOCOL_VERSION} and SPATIAL_CSMA_LINK, {quoted(agent.member)}"
        raise NonconformanceError(f"the join should carry {wanted}", f"got       {decoded(join)}")
    if await agent.receive(agent.timeout_s) != join:
        raise NonconformanceError(
            f"the join was not repeated within {agent.limit}, although nothing answered it"
        )
    await agent.expect(exchanges[0])
    agent.send(Stop("the check is over"))
    if code := await agent.exit_code("a stop"):
        raise NonconformanceError(f"after a stop without `failed`, the exit code was {code}, not 0")


async def version_mismatch(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    await agent.join()
    greeting: Any = exchanges[0].request
    got = await agent.answer_to(replace(greeting, version=PROTOCOL_VERSION + 1000))
    if not isinstance(got, Failure):
        raise NonconformanceError(
            f"{_a(greeting)} of an unknown version should be answered with a failure",
            f"got       {decoded(got)}",
        )
    agent.send(Stop("the versions differ", failed=True))
    if await agent.exit_code("a stop") == 0:
        raise NonconformanceError("after a stop with `failed`, the exit code was 0")


async def repeats(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    await agent.join()
    sample = exchanges[:_SAMPLE]
    for exchange in sample:
        await agent.expect(exchange)
        await agent.expect(exchange, note="on a repeat, ")
    for old in sample[:-1]:
        agent.send(old.request)
    deadline = time.monotonic() + agent.timeout_s
    while got := await agent.response(_QUIET_S):
        if getattr(got, "seq", None) != sample[-1].request.seq:
            raise NonconformanceError("an old request was answered", f"got       {decoded(got)}")
        if time.monotonic() > deadline:
            raise NonconformanceError(
                f"the agent kept sending its last answer, unasked, for {agent.limit}",
                f"got       {decoded(got)}",
            )
    for exchange in exchanges[_SAMPLE : 2 * _SAMPLE]:
        await agent.expect(exchange, note="after old requests, ")


async def unknown_input(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    await agent.join()
    later_type = {"type": "from-a-later-release"}
    no_messages = [later_type, later_type | {"seq": 2**40}, {"seq": 2**40}, [1], 7]
    rubbish = [b"\xc1", b"\x82\xa4type", b"", *map(msgspec.msgpack.encode, no_messages)]
    for exchange in exchanges[:_SAMPLE]:
        for noise in rubbish:
            agent.send(noise)
        agent.send(Ping())
        extended = {"added_later": [1, {"a": None}]} | plain(exchange.request)
        await agent.expect(exchange._replace(payload=msgspec.msgpack.encode(extended)))


async def reconnect(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    await agent.join()
    for exchange in exchanges[:_SAMPLE]:
        await agent.expect(exchange)
    agent.relay.cut()
    for exchange in exchanges[:_SAMPLE][-1:] + exchanges[_SAMPLE : 2 * _SAMPLE]:
        await agent.expect(exchange, note="after a lost connection, ")
    if not agent.wills:
        raise NonconformanceError("the connection broke, but no last will `gone` came")


async def patience(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    await agent.join()
    greeting: Any = exchanges[0].request
    await agent.answer_to(replace(greeting, patience=1200.0))
    await agent.answer_to(replace(greeting, seq=greeting.seq + 1, patience=1.0))
    try:
        for _ in range(_PINGS):
            agent.send(Ping())
            async for _late_answer in agent.responses(_PING_S):
                pass
    except NonconformanceError as error:
        raise NonconformanceError(f"although pings came, {error.args[0]}") from None
    # Only now, because a broker can deliver a will after the next connection's answer.
    if agent.wills:
        raise NonconformanceError(f"{_a(greeting)} with a patience of 1200 s set off the last will")
    if await agent.exit_code(f"{_a(greeting)} with a patience of 1 s, and then silence") == 0:
        raise NonconformanceError("after the emulator fell silent, the exit code was 0")


async def agreement(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    await agent.join()
    for exchange in exchanges:
        await agent.expect(exchange)


def _a(greeting: Greeting) -> str:
    return f"a {greeting.__struct_config__.tag}"


PROTOCOL_CHECKS: dict[str, Check] = {
    "handshake": handshake,
    "version mismatch": version_mismatch,
    "repeats": repeats,
    "unknown input": unknown_input,
    "reconnect": reconnect,
    "patience": patience,
}


def comparisons(basic: list[Exchange], transcripts: Mapping[str, list[Exchange]]) -> Checks:
    """The protocol checks on `basic`, and a check of agreement on each transcript."""
    checks = {name: (check, basic) for name, check in PROTOCOL_CHECKS.items()}
    return checks | {
        f"agreement: {name}": (agreement, each) for name, each in transcripts.items() if each
    }
