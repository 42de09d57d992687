"""Run every check against a command."""

import asyncio
from collections.abc import Generator, Sequence
from typing import NamedTuple

from channel_emulator.briefing import Briefing
from node_agent.catalogue import Catalogue
from node_agent.core import Node
from spatial_csma.conformance.agent_log import KeptLogs
from spatial_csma.conformance.checks import PROTOCOL_CHECKS, Check, agreement
from spatial_csma.conformance.scenes import SCENES
from spatial_csma.conformance.stage import Stage
from spatial_csma.conformance.subject import NonconformanceError, Subject
from spatial_csma.conformance.transcripts import Exchange, busiest_link, transcript, variations
from spatial_csma.runtimes.children import Children
from spatial_csma.runtimes.embedded_broker import EmbeddedBroker
from spatial_csma.scenario.loading import load_scenario
from spatial_csma.scenario.model import Scenario


class Verdict(NamedTuple):
    check: str
    passed: bool
    details: list[str]
    log: str | None = None


class Checklist(NamedTuple):
    link: str
    checks: dict[str, tuple[Check, list[Exchange]]]


def run_checks(
    command: Sequence[str], scenario: Scenario, timeout_s: float
) -> Generator[Verdict, None, None]:
    return carry_out(checklist_for(scenario), command, timeout_s)


def checklist_for(scenario: Scenario) -> Checklist:
    link = busiest_link(scenario)
    transcripts = {name: transcript(varied, link) for name, varied in variations(scenario, link)}
    plain = next(iter(transcripts.values()))
    if staged := _staged(scenario, link):  # a central policy cannot run one link alone
        transcripts["rare requests"] = staged
    checks = {name: (check, plain) for name, check in PROTOCOL_CHECKS.items()}
    checks |= {f"agreement: {name}": (agreement, played) for name, played in transcripts.items()}
    return Checklist(scenario.link_ids[link], checks)


def _staged(scenario: Scenario, link: int) -> list[Exchange]:
    # A link that contends in most slots shows its mistakes within a few.
    eager = load_scenario(scenario, {"mac.updates": "parallel", "mac.access": 0.8})
    stage = Stage(Node(Catalogue(eager.policy_files)), Briefing(eager.world).welcome(1, link))
    return [exchange for scene in SCENES for exchange in stage.play(scene)]


def carry_out(
    checklist: Checklist, command: Sequence[str], timeout_s: float
) -> Generator[Verdict, None, None]:
    logs = KeptLogs()
    with Children() as broker_process:
        broker = EmbeddedBroker(broker_process).broker
        for name, (check, exchanges) in checklist.checks.items():
            with Children() as children:  # so that whatever the command started ends with the check
                subject = Subject(children, broker, checklist.link, timeout_s)
                details = asyncio.run(_run_check(check, subject, command, exchanges))
                output, log = logs.keep(subject.log, name) if details else ([], None)
            yield Verdict(name, not details, details + output, log)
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
