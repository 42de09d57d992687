"""Run every check against a command."""

import asyncio
from collections.abc import Generator, Mapping, Sequence
from typing import NamedTuple

from air_interface.codec import MessageSet
from air_interface.wording import counted
from node_agent.agent.responder import Programs
from spatial_csma.conformance.agent_log import KeptLogs
from spatial_csma.conformance.checks import (
    Check,
)
from spatial_csma.conformance.judge import ROUNDING, Judge, Leeway
from spatial_csma.conformance.subject import (
    FeatureLackingError,
    NonconformanceError,
    NotCheckedError,
    Subject,
)
from spatial_csma.conformance.transcripts import Exchange
from spatial_csma.launch.children import Children
from spatial_csma.launch.embedded_broker import EmbeddedBroker

FEATURE = "feature: "
"""Begins the name of a check that only an agent with that feature must pass."""


class Verdict(NamedTuple):
    check: str
    passed: bool
    details: list[str]
    log: str | None = None
    checked: bool = True
    """False for an optional feature that the agent does not announce, which is no failure."""


class Checklist(NamedTuple):
    member: str
    """The id that the agent is started with."""
    messages: MessageSet
    checks: dict[str, tuple[Check, list[Exchange]]]
    needed: Mapping[str, str]
    """The features without which the emulator would refuse an agent in this scenario, and why."""
    references: Programs
    leeway: Leeway


def carry_out(
    checklist: Checklist, command: Sequence[str], timeout_s: float, tolerance: float = ROUNDING
) -> Generator[Verdict, None, None]:
    logs = KeptLogs()
    with Children() as broker_process:
        broker = EmbeddedBroker(broker_process).broker
        for name, (check, exchanges) in checklist.checks.items():
            own = [name.removeprefix(FEATURE)] if name.startswith(FEATURE) else []
            features = [*checklist.needed, *own]
            with Children() as children:  # so that whatever the command started ends with the check
                judge = Judge(checklist.references, checklist.leeway, tolerance)
                subject = Subject(
                    children,
                    broker,
                    checklist.messages,
                    checklist.member,
                    timeout_s,
                    features,
                    judge,
                )
                error = asyncio.run(_run_check(check, subject, command, exchanges))
                skipped = isinstance(error, NotCheckedError)
                children.catch_up()
                output, log = logs.keep(subject.log, name) if error and not skipped else ([], None)
            details = [*error.args, *output] if error else []
            if judge.close_calls:
                details.append(f"{counted(judge.close_calls, 'close call')} went the other way")
            if isinstance(error, FeatureLackingError) and error.feature in checklist.needed:
                yield Verdict(name, False, [f"{checklist.needed[error.feature]}, and {details[0]}"])
                return
            yield Verdict(name, not error or skipped, details, log, checked=not skipped)
            if not subject.joins:
                return  # every other check would only wait for the same join


async def _run_check(
    check: Check, subject: Subject, command: Sequence[str], exchanges: list[Exchange]
) -> NonconformanceError | None:
    try:
        async with subject.running(command):
            await check(subject, exchanges)
    except NonconformanceError as error:
        return error
    return None
