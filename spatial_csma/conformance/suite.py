"""Run every check against a command."""

import asyncio
from collections.abc import Generator, Sequence
from typing import NamedTuple

from air_interface.messages import CHANGING_SITE
from channel_emulator.briefing import Briefing
from node_agent.catalogue import Catalogue
from node_agent.core import Node
from spatial_csma.conformance.agent_log import KeptLogs
from spatial_csma.conformance.changing_site import CHANGING_SITE_SCENES
from spatial_csma.conformance.checks import PROTOCOL_CHECKS, Check, agreement
from spatial_csma.conformance.scenes import SCENES
from spatial_csma.conformance.stage import Scene, Stage
from spatial_csma.conformance.subject import FeatureLackingError, NonconformanceError, Subject
from spatial_csma.conformance.transcripts import Exchange, busiest_link, transcript, variations
from spatial_csma.runtimes.children import Children
from spatial_csma.runtimes.embedded_broker import EmbeddedBroker
from spatial_csma.scenario.loading import load_scenario
from spatial_csma.scenario.model import Scenario

_CHANGING_SITE_CHECK = f"feature: {CHANGING_SITE}"
_FEATURE_OF_CHECK = {_CHANGING_SITE_CHECK: CHANGING_SITE}


class Verdict(NamedTuple):
    check: str
    passed: bool
    details: list[str]
    log: str | None = None
    checked: bool = True
    """False for an optional feature that the agent does not announce, which is no failure."""


class Checklist(NamedTuple):
    link: str
    checks: dict[str, tuple[Check, list[Exchange]]]
    needed: str | None = None
    """The feature without which the emulator would refuse an agent in this scenario."""


def run_checks(
    command: Sequence[str], scenario: Scenario, timeout_s: float
) -> Generator[Verdict, None, None]:
    return carry_out(checklist_for(scenario), command, timeout_s)


def checklist_for(scenario: Scenario) -> Checklist:
    link = busiest_link(scenario)
    transcripts = {name: transcript(varied, link) for name, varied in variations(scenario, link)}
    plain = next(iter(transcripts.values()))
    if staged := _staged(scenario, link, SCENES):  # a central policy cannot run one link alone
        transcripts["rare requests"] = staged
    checks = {name: (check, plain) for name, check in PROTOCOL_CHECKS.items()}
    checks |= {f"agreement: {name}": (agreement, played) for name, played in transcripts.items()}
    if staged := _staged(scenario, link, CHANGING_SITE_SCENES):
        checks[_CHANGING_SITE_CHECK] = agreement, staged
    needed = None if scenario.world.site.is_static else CHANGING_SITE
    return Checklist(scenario.link_ids[link], checks, needed)


def _staged(scenario: Scenario, link: int, scenes: Sequence[Scene]) -> list[Exchange]:
    # A link that contends in most slots shows its mistakes within a few.
    eager = load_scenario(scenario, {"mac.updates": "parallel", "mac.access": 0.8})
    stage = Stage(Node(Catalogue(eager.policy_files)), Briefing(eager.world).welcome(1, link))
    return [exchange for scene in scenes for exchange in stage.play(scene)]


def carry_out(
    checklist: Checklist, command: Sequence[str], timeout_s: float
) -> Generator[Verdict, None, None]:
    logs = KeptLogs()
    with Children() as broker_process:
        broker = EmbeddedBroker(broker_process).broker
        for name, (check, exchanges) in checklist.checks.items():
            feature = checklist.needed or _FEATURE_OF_CHECK.get(name)
            with Children() as children:  # so that whatever the command started ends with the check
                subject = Subject(children, broker, checklist.link, timeout_s, feature)
                error = asyncio.run(_run_check(check, subject, command, exchanges))
                lacking = isinstance(error, FeatureLackingError)
                output, log = logs.keep(subject.log, name) if error and not lacking else ([], None)
            details = [*error.args, *output] if error else []
            if lacking and checklist.needed:
                yield Verdict(name, False, [f"this scenario's site changes, and {details[0]}"])
                return
            yield Verdict(name, not error or lacking, details, log, checked=not lacking)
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
