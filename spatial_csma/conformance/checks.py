"""The checks that both airs share. Each gets an agent that has just joined, and a transcript."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import msgspec
from msgspec.structs import replace

from air_interface.joining import PROTOCOL_VERSION, Failure, Ping, Stop
from air_interface.wording import quoted
from spatial_csma.conformance.agent import AgentUnderTest, NonconformanceError
from spatial_csma.conformance.transcripts import Exchange, plain

Check = Callable[[AgentUnderTest, list[Exchange]], None]
Checks = dict[str, tuple[Check, list[Exchange]]]
"""Each check with its transcript, under the name that `conform` prints."""

_SAMPLE = 40
_QUIET_S = 0.3
_PINGS, _PING_S = 16, 0.1


def handshake(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    if agent.join.version != PROTOCOL_VERSION or agent.join.link != agent.member:
        wanted = f"version {PROTOCOL_VERSION} and SPATIAL_CSMA_LINK, {quoted(agent.member)}"
        raise NonconformanceError(f"the join should carry {wanted}", got=agent.join)
    if next(agent.received(agent.timeout_s), None) != agent.join:
        raise NonconformanceError(
            f"the join was not repeated within {agent.limit}, although nothing answered it"
        )
    agent.expect(exchanges[:1])
    agent.send(Stop("the check is over"))
    if code := agent.exit_code("a stop"):
        raise NonconformanceError(f"after a stop without `failed`, the exit code was {code}, not 0")


def version_mismatch(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    greeting, name = _greeting_of(exchanges)
    got = agent.answer_to(replace(greeting, version=PROTOCOL_VERSION + 1000))
    if not isinstance(got, Failure):
        problem = f"a {name} of an unknown version should be answered with a failure"
        raise NonconformanceError(problem, got=got)
    agent.send(Stop("the versions differ", failed=True))
    if agent.exit_code("a stop") == 0:
        raise NonconformanceError("after a stop with `failed`, the exit code was 0")


def repeats(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    sample = exchanges[:_SAMPLE]
    for exchange in sample:
        agent.expect([exchange])
        agent.expect([exchange], prefix="on a repeat, ")
    for old in sample[:-1]:
        agent.send(old.request)
    deadline = time.monotonic() + agent.timeout_s
    while got := next(agent.responses(_QUIET_S), None):
        if getattr(got, "seq", None) != sample[-1].request.seq:
            raise NonconformanceError("an old request was answered", got=got)
        if time.monotonic() > deadline:
            problem = f"the agent kept sending its last answer, unasked, for {agent.limit}"
            raise NonconformanceError(problem, got=got)
    agent.expect(exchanges[_SAMPLE : 2 * _SAMPLE], prefix="after old requests, ")


def unknown_input(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    later_type = {"type": "from-a-later-release"}
    no_messages = [later_type, later_type | {"seq": 2**40}, {"seq": 2**40}, [1], 7]
    rubbish = [b"\xc1", b"\x82\xa4type", b"", *map(msgspec.msgpack.encode, no_messages)]
    for exchange in exchanges[:_SAMPLE]:
        for noise in rubbish:
            agent.send(noise)
        agent.send(Ping())
        extended = {"added_later": [1, {"a": None}]} | plain(exchange.request)
        agent.expect([exchange._replace(payload=msgspec.msgpack.encode(extended))])


def reconnect(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    sample = exchanges[:_SAMPLE]
    agent.expect(sample)
    agent.relay.cut()
    agent.expect(exchanges[len(sample) - 1 : 2 * _SAMPLE], prefix="after a lost connection, ")
    if not agent.wills:
        raise NonconformanceError("the connection broke, but no last will `gone` came")


def patience(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    greeting, name = _greeting_of(exchanges)
    agent.answer_to(replace(greeting, patience=1200.0))
    agent.answer_to(replace(greeting, seq=greeting.seq + 1, patience=1.0))
    try:
        for _ in range(_PINGS):
            agent.send(Ping())
            list(agent.received(_PING_S))
    except NonconformanceError as error:
        raise NonconformanceError(f"although pings came, {error.problem}") from None
    # Wills are counted only now, as a broker can deliver one after the next connection's answer.
    if agent.wills:
        raise NonconformanceError(f"a {name} with a patience of 1200 s set off the last will")
    if agent.exit_code(f"a {name} with a patience of 1 s, and then silence") == 0:
        raise NonconformanceError("after the emulator fell silent, the exit code was 0")


def _greeting_of(exchanges: list[Exchange]) -> tuple[Any, str]:
    """The first request, and its `type` on the wire."""
    return exchanges[0].request, plain(exchanges[0].request)["type"]


agreement: Check = AgentUnderTest.expect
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
