"""The checks for an agent of links."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from air_interface.joining import Failure
from air_interface.slotted.messages import CHANGING_SITE, FADED_CONTROL, MESSAGES, NO_KNOWLEDGE
from air_interface.wording import quoted
from channel_emulator.slotted.briefing import Briefing
from node_agent.agent.catalogue import Catalogue
from node_agent.agent.responder import Responder
from node_agent.slotted.policies.activation_cost import ACTIVATION_COST
from spatial_csma.conformance.checks import PROTOCOL_CHECKS, Check, agreement
from spatial_csma.conformance.subject import (
    NotCheckedError,
    Subject,
)
from spatial_csma.conformance.suite import FEATURE, Checklist
from spatial_csma.conformance.transcripts import Exchange
from spatial_csma.scenario.loading import with_overrides
from spatial_csma.slotted.conformance.activation_cost import ACTIVATION_COST_SCENES
from spatial_csma.slotted.conformance.changing_site import CHANGING_SITE_SCENES
from spatial_csma.slotted.conformance.faded_control import FADED_CONTROL_SCENES
from spatial_csma.slotted.conformance.judge import LEEWAY
from spatial_csma.slotted.conformance.no_knowledge import NO_KNOWLEDGE_SCENES
from spatial_csma.slotted.conformance.scenes import SCENES
from spatial_csma.slotted.conformance.stage import Scene, Stage
from spatial_csma.slotted.conformance.transcripts import busiest_link, transcript, variations
from spatial_csma.slotted.scenario.built_in_macs import NEEDS_NOTHING, reads
from spatial_csma.slotted.scenario.model import LinkScenario


def checklist_for(scenario: LinkScenario) -> Checklist:
    link = busiest_link(scenario)
    transcripts = {name: transcript(varied, link) for name, varied in variations(scenario, link)}
    plain = next(iter(transcripts.values()))
    # A link that contends in most slots shows its mistakes within a few.
    eager = with_overrides(scenario, {"mac.updates": "parallel", "mac.access": 0.8})
    if staged := _stage(eager, link).play_all(SCENES):  # a central policy cannot run one link alone
        transcripts["rare requests"] = staged
    checks = {name: (check, plain) for name, check in PROTOCOL_CHECKS.items()}
    checks |= {f"agreement: {name}": (agreement, played) for name, played in transcripts.items()}
    if staged:
        checks |= {FEATURE + name: check for name, check in _feature_checks(eager, link).items()}
    needed = {**scenario.world.needed_features, **scenario.world.own_needs.get(link, {})}
    references = Catalogue(scenario.policy_files)
    return Checklist(scenario.link_ids[link], MESSAGES, checks, needed, references, LEEWAY)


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
        checks[NO_KNOWLEDGE] = _agreement_on_a_stand_in, played
    return checks


def _stage(scenario: LinkScenario, link: int, policy: str | None = None) -> Stage:
    welcome = Briefing(scenario.world).welcome(1, link)
    if policy:
        welcome = replace(welcome, mac=welcome.mac | {"policy": policy})
    return Stage(Responder(Catalogue(scenario.policy_files)), welcome)


async def _agreement_on_a_stand_in(agent: Subject, exchanges: list[Exchange]) -> None:
    """The first welcome is an ordinary one, and only finds out whether the agent has the policy."""
    await agent.join()
    welcome: Any = exchanges[0].request
    if isinstance(await agent.answer_to(welcome), Failure):
        raise NotCheckedError(
            "the scenario's policy needs knowledge, and the agent does not have "
            f"{quoted(welcome.mac['policy'])}; name one that needs none with --set mac.policy=..."
        )
    for exchange in exchanges[1:]:
        await agent.expect(exchange)
