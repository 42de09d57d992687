"""Run every check against a command."""

import asyncio
from collections.abc import Generator, Sequence
from typing import NamedTuple

from spatial_csma.conformance.checks import PROTOCOL_CHECKS, Check, agreement
from spatial_csma.conformance.subject import NonconformanceError, Subject
from spatial_csma.conformance.transcripts import Exchange, busiest_link, transcript, variations
from spatial_csma.runtimes.children import Children
from spatial_csma.runtimes.embedded_broker import EmbeddedBroker
from spatial_csma.scenario.model import Scenario


class Verdict(NamedTuple):
    check: str
    passed: bool
    details: list[str]


def run_checks(
    command: Sequence[str], scenario: Scenario, timeout_s: float
) -> Generator[Verdict, None, None]:
    link = busiest_link(scenario)
    transcripts = {name: transcript(varied, link) for name, varied in variations(scenario, link)}
    plain = next(iter(transcripts.values()))
    checks = [(name, check, plain) for name, check in PROTOCOL_CHECKS.items()]
    checks += [(f"agreement: {name}", agreement, played) for name, played in transcripts.items()]
    with Children() as broker_process:
        broker = EmbeddedBroker(broker_process).broker
        for name, check, exchanges in checks:
            with Children() as children:  # so that whatever the command started ends with the check
                subject = Subject(children, broker, scenario.link_ids[link], timeout_s)
                details = asyncio.run(_run_check(check, subject, command, exchanges))
            yield Verdict(name, not details, details)
            if not subject.joins:
                return  # every other check would only wait for the same join


async def _run_check(
    check: Check, subject: Subject, command: Sequence[str], exchanges: list[Exchange]
) -> list[str]:
    try:
        async with subject.running(command):
            await check(subject, exchanges)
    except NonconformanceError as error:
        return list(error.args)
    return []
