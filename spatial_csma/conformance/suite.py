"""Run every check against a command."""

import asyncio
from collections.abc import Generator, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from air_interface.slotted.messages import CHANGING_SITE, FADED_CONTROL, NO_KNOWLEDGE
from air_interface.wording import counted
from channel_emulator.slotted.briefing import Briefing
from node_agent.agent.catalogue import Catalogue
from node_agent.agent.responder import Responder
from node_agent.slotted.policies.activation_cost import ACTIVATION_COST
from spatial_csma.conformance.activation_cost import ACTIVATION_COST_SCENES
from spatial_csma.conformance.agent_log import KeptLogs
from spatial_csma.conformance.changing_site import CHANGING_SITE_SCENES
from spatial_csma.conformance.checks import (
    PROTOCOL_CHECKS,
    Check,
    agreement,
    agreement_on_a_stand_in,
)
from spatial_csma.conformance.faded_control import FADED_CONTROL_SCENES
from spatial_csma.conformance.judge import ROUNDING, Judge
from spatial_csma.conformance.no_knowledge import NO_KNOWLEDGE_SCENES
from spatial_csma.conformance.scenes import SCENES
from spatial_csma.conformance.stage import Scene, Stage
from spatial_csma.conformance.subject import (
    FeatureLackingError,
    NonconformanceError,
    NotCheckedError,
    Subject,
)
from spatial_csma.conformance.transcripts import Exchange, busiest_link, transcript, variations
from spatial_csma.launch.children import Children
from spatial_csma.launch.embedded_broker import EmbeddedBroker
from spatial_csma.slotted.scenario.built_in_macs import NEEDS_NOTHING, reads
from spatial_csma.slotted.scenario.model import LinkScenario, load_links

_FEATURE = "feature: "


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
    needed: Mapping[str, str]
    """The features without which the emulator would refuse an agent in this scenario, and why."""
    references: Catalogue


def run_checks(
    command: Sequence[str], scenario: LinkScenario, timeout_s: float, tolerance: float = ROUNDING
) -> Generator[Verdict, None, None]:
    return carry_out(checklist_for(scenario), command, timeout_s, tolerance)


def checklist_for(scenario: LinkScenario) -> Checklist:
    link = busiest_link(scenario)
    transcripts = {name: transcript(varied, link) for name, varied in variations(scenario, link)}
    plain = next(iter(transcripts.values()))
    # A link that contends in most slots shows its mistakes within a few.
    eager = load_links(scenario, {"mac.updates": "parallel", "mac.access": 0.8})
    if staged := _stage(eager, link).play_all(SCENES):  # a central policy cannot run one link alone
        transcripts["rare requests"] = staged
    checks = {name: (check, plain) for name, check in PROTOCOL_CHECKS.items()}
    checks |= {f"agreement: {name}": (agreement, played) for name, played in transcripts.items()}
    if staged:
        checks |= {_FEATURE + name: check for name, check in _feature_checks(eager, link).items()}
    needed = {**scenario.world.needed_features, **scenario.world.own_needs.get(link, {})}
    return Checklist(scenario.link_ids[link], checks, needed, Catalogue(scenario.policy_files))


def _feature_checks(scenario: LinkScenario, link: int) -> dict[str, tuple[Check, list[Exchange]]]:
    scenes: dict[str, Sequence[Scene]] = {}
    if scenario.world.tells:
        scenes[CHANGING_SITE] = CHANGING_SITE_SCENES
    if reads(str(scenario.world.macs[link]["policy"]), "activation_cost"):
        scenes[ACTIVATION_COST] = ACTIVATION_COST_SCENES
    scenes[FADED_CONTROL] = FADED_CONTROL_SCENES
    checks: dict[str, tuple[Check, list[Exchange]]] = {
        name: (agreement, _stage(scenario, link).play_all(each)) for name, each in scenes.items()
    }
    stage = _stage(scenario, link)
    checks[NO_KNOWLEDGE] = agreement, stage.play_all(NO_KNOWLEDGE_SCENES)
    if stage.cut_short and scenario.world.tells:  # the policy needs what is withheld
        played = _stage(scenario, link, NEEDS_NOTHING).play_all(
            [Scene("the policy alone", slots=0), *NO_KNOWLEDGE_SCENES]
        )
        checks[NO_KNOWLEDGE] = agreement_on_a_stand_in, played
    return checks


def _stage(scenario: LinkScenario, link: int, policy: str | None = None) -> Stage:
    welcome = Briefing(scenario.world).welcome(1, link)
    if policy:
        welcome = replace(welcome, mac=welcome.mac | {"policy": policy})
    return Stage(Responder(Catalogue(scenario.policy_files)), welcome)


def carry_out(
    checklist: Checklist, command: Sequence[str], timeout_s: float, tolerance: float = ROUNDING
) -> Generator[Verdict, None, None]:
    logs = KeptLogs()
    with Children() as broker_process:
        broker = EmbeddedBroker(broker_process).broker
        for name, (check, exchanges) in checklist.checks.items():
            own = [name.removeprefix(_FEATURE)] if name.startswith(_FEATURE) else []
            features = [*checklist.needed, *own]
            with Children() as children:  # so that whatever the command started ends with the check
                judge = Judge(checklist.references, tolerance)
                subject = Subject(children, broker, checklist.link, timeout_s, features, judge)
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
