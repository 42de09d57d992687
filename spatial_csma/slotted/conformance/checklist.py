"""The checks for an agent of links, and the runs on which it is compared with the reference."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from air_interface.joining import Failure
from air_interface.slotted.messages import (
    ACTIVATION_COST,
    CHANGING_SITE,
    FADED_CONTROL,
    MESSAGES,
    NO_KNOWLEDGE,
)
from air_interface.wording import quoted
from channel_emulator.slotted.core import SlotEmulator
from channel_emulator.slotted.knowledge import MessageBuilder
from node_agent.agent.responder import Program, Responder
from node_agent.catalogue import Catalogue
from node_agent.slotted.link import Link
from spatial_csma.conformance.agent import AgentUnderTest, NotCheckedError
from spatial_csma.conformance.checks import Checks, agreement, comparisons
from spatial_csma.conformance.judge import AnswerRules, Diversion
from spatial_csma.conformance.suite import FEATURE, Checklist
from spatial_csma.conformance.transcripts import Exchange, transcribe
from spatial_csma.runtimes.local_agents import LocalAgents
from spatial_csma.scenario.loading import with_overrides
from spatial_csma.slotted.conformance import scenes
from spatial_csma.slotted.conformance.player import Scene, ScenePlayer
from spatial_csma.slotted.scenario.macs import NEEDS_NOTHING, reads
from spatial_csma.slotted.scenario.model import LinkScenario


def _divert_draws(program: Program, diversion: Diversion) -> None:
    if isinstance(program, Link):
        radio = program.radio
        for name in ("random", "shared_random"):
            vars(radio)[name] = diversion(getattr(radio, name), lambda: radio.slot)


ANSWER_RULES = AnswerRules(divert_draws=_divert_draws)


def checklist_for(scenario: LinkScenario) -> Checklist:
    neighbours = scenario.world.site.neighbourhood.of
    link = max(range(len(neighbours)), key=lambda each: len(neighbours[each]))
    transcripts = {
        name: transcript(with_overrides(scenario, overrides), link)
        for name, overrides in _variations(scenario, link).items()
    }
    # A link that contends in most slots shows its mistakes within a few.
    eager = with_overrides(scenario, {"mac.updates": "parallel", "mac.access": 0.8})
    transcripts["rare requests"] = rare = _player(eager, link).play_all(scenes.SCENES)
    checks = comparisons(transcripts["the scenario"], transcripts)
    if rare:  # a central policy cannot run one link alone, so it plays no scene
        checks |= {FEATURE + name: check for name, check in _feature_checks(eager, link).items()}
    references = Catalogue(scenario.policy_files)
    return Checklist(scenario.world, link, MESSAGES, checks, references, ANSWER_RULES)


def transcript(scenario: LinkScenario, link: int) -> list[Exchange]:
    emulator, deliver = SlotEmulator(scenario.world), LocalAgents(scenario).deliver
    return list(transcribe(emulator, deliver, link, scenario.settings.slots))


def _variations(scenario: LinkScenario, link: int) -> dict[str, dict[str, Any]]:
    """Overrides of the scenario that reach the rarer keys of the protocol."""
    own, part = [scenario.link_ids[link]], max(scenario.settings.slots // 8, 1)
    faults = [
        {"kind": "freeze", "links": own, "at": part, "until": 2 * part},
        {"kind": "crash", "links": own, "at": 3 * part, "until": 3 * part + 1},
        {"kind": "distance-error", "error": 0.6, "at": 4 * part, "until": 6 * part},
        {"kind": "inflate-weight", "links": own, "at": 5 * part, "until": 7 * part},
        {"kind": "control-loss", "probability": 0.2},
    ]
    return {
        "the scenario": {},
        "single updates, a finite buffer": {
            "mac.updates": "single",
            "mac.weight": "log1p",
            "traffic.model": "poisson",
            "traffic.buffer": 5,
        },
        "other fading, noise, fixed access": {
            "channel.fading": "rician",
            "channel.snr_db": 24,
            "mac.weight": "loglog",
            "mac.access": 0.3,
            "mac.window": 5,
        },
        "faults": {"fault": faults},
    }


def _feature_checks(scenario: LinkScenario, link: int) -> Checks:
    features: dict[str, Sequence[Scene]] = {}
    if scenario.world.tells:
        features[CHANGING_SITE] = scenes.CHANGING_SITE_SCENES
    if reads(str(scenario.world.macs[link]["policy"]), "activation_cost"):
        features[ACTIVATION_COST] = scenes.ACTIVATION_COST_SCENES
    features |= {
        FADED_CONTROL: scenes.FADED_CONTROL_SCENES,
        NO_KNOWLEDGE: scenes.NO_KNOWLEDGE_SCENES,
    }
    players = {name: _player(scenario, link) for name in features}
    checks: Checks = {
        name: (agreement, players[name].play_all(features[name])) for name in features
    }
    if players[NO_KNOWLEDGE].cut_short and scenario.world.tells:  # the policy needs knowledge
        played = _player(scenario, link, NEEDS_NOTHING).play_all(
            [Scene("the policy alone", slots=0), *scenes.NO_KNOWLEDGE_SCENES]
        )
        checks[NO_KNOWLEDGE] = _agreement_on_a_stand_in, played
    return checks


def _player(scenario: LinkScenario, link: int, policy: str | None = None) -> ScenePlayer:
    welcome = MessageBuilder(scenario.world).welcome(1, link)
    if policy:
        welcome = replace(welcome, mac=welcome.mac | {"policy": policy})
    return ScenePlayer(Responder(Catalogue(scenario.policy_files)), welcome)


def _agreement_on_a_stand_in(agent: AgentUnderTest, exchanges: list[Exchange]) -> None:
    """The first welcome is an ordinary one, and only finds out whether the agent has the policy."""
    welcome: Any = exchanges[0].request
    if isinstance(agent.answer_to(welcome), Failure):
        raise NotCheckedError(
            "the scenario's policy needs knowledge, and the agent does not have "
            f"{quoted(welcome.mac['policy'])}; name one that needs none with --set mac.policy=..."
        )
    agent.expect(exchanges[1:])
