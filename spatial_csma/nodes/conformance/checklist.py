"""The checks for a node's agent.

An agent that runs a program which we have too must make the same calls as ours. Any other must
make possible calls, account for its packets, and answer alike when it gets the same events again.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, cycle, islice, product

import msgspec

from air_interface.errors import InputError, RunError
from air_interface.joining import Failure, Request, Response, Up
from air_interface.nodes.messages import MESSAGES, Booted, Received
from channel_emulator.lockstep.core import Responses, Round
from channel_emulator.nodes.core import NodeEmulator
from channel_emulator.nodes.record import StepRecord
from channel_emulator.nodes.world import NodeWorld, Program
from node_agent.agent.references import wire_name
from node_agent.agent.responder import Programs
from node_agent.catalogue import Catalogue
from spatial_csma.conformance.agent import AgentUnderTest, NonconformanceError, NotCheckedError
from spatial_csma.conformance.checks import PROTOCOL_CHECKS, Check, Checks, agreement, comparisons
from spatial_csma.conformance.judge import AnswerRules
from spatial_csma.conformance.suite import Checklist
from spatial_csma.conformance.transcripts import (
    Exchange,
    reversed_with_unknown_keys,
    transcribe,
    whole_floats_as_integers,
    with_defaults,
)
from spatial_csma.nodes.conformance import trials
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.nodes.scenario.programs import BUILT_IN
from spatial_csma.runtimes.local_agents import LocalAgents

_STAND_IN = Program({"policy": "csma-ca"}, {"policy": "direct"})
_SPELLINGS = (
    ("defaults written out", with_defaults),
    ("whole floats as integers", whole_floats_as_integers),
    ("keys in another order, and unknown ones", reversed_with_unknown_keys),
)


def checklist_for(scenario: NodeScenario, events: int) -> Checklist:
    world, node = scenario.world, trials.chosen_node(scenario)
    if len(world.ids) < 2:
        raise InputError("conform needs two nodes or more, so that the agent has frames to answer")
    catalogue = Catalogue(scenario.policy_files)
    known = {*BUILT_IN, *map(wire_name, scenario.policy_files)}
    is_known = [{each.mac["policy"], each.routing["policy"]} <= known for each in world.programs]
    programs = [
        each if is_known[number] or number == node else _STAND_IN
        for number, each in enumerate(world.programs)
    ]
    runs = _Runs(scenario, catalogue, replace(world, programs=programs), node, events)
    checks = runs.comparisons() if is_known[node] else runs.own_program_checks()

    def normalise(got: Up) -> Up:
        if isinstance(got, Booted) and got.lookahead_us == world.transceiver.turnaround_us:
            return msgspec.structs.replace(got, lookahead_us=None)
        return got

    return Checklist(world, node, MESSAGES, checks, catalogue, AnswerRules(normalise))


@dataclass
class _Runs:
    """Runs variants of the scenario, for as long as one node takes to get `events` events."""

    scenario: NodeScenario
    programs: Programs
    world: NodeWorld
    node: int
    events: int
    span_s: float = 0.0
    """The simulated time that the latest run took."""

    def comparisons(self) -> Checks:
        """The checks for a program that we have too."""
        world, node = self.world, self.node
        busy = self._transcript(trials.busy(world, node), node)
        troubled = trials.troubled(world, node, self.span_s)
        transcripts = {
            "the scenario": self._transcript(world, node),
            "heavy traffic, a small buffer": busy,
            "losses": self._transcript(trials.lossy(world, node), node),
            "faults, and a second boot": self._transcript(troubled, node),
            "other spellings": _respelled(busy),
        }
        # The node may receive little, so its program also takes the place of its next hop.
        if (destination := world.destinations[node]) is None:
            receiver = destination = node
        else:
            receiver = dict(world.programs[node].routes).get(destination, destination)
        programs = list(world.programs)
        programs[receiver] = programs[node]._replace(routes=programs[receiver].routes)
        world = replace(world, programs=programs)
        frames = cycle(trials.strange_frames(receiver, destination))
        transcripts["as a receiver"] = self._transcript(trials.lossy(world, node), receiver)
        transcripts["strange frames"] = self._transcript(trials.busy(world, node), receiver, frames)
        return comparisons(busy, transcripts)

    def _transcript(
        self, world: NodeWorld, node: int, frames: Iterator[bytes] | None = None
    ) -> list[Exchange]:
        """`frames` replace those that the node receives. If the reference fails on one, it ends."""
        emulator, agents = NodeEmulator(world), LocalAgents(self.scenario, self.programs)

        def deliver(requests: Round) -> Responses:
            if frames and isinstance(request := requests.get(node), Received):
                requests[node] = msgspec.structs.replace(request, data=next(frames))
            return agents.deliver(requests)

        exchanges: list[Exchange] = []
        run = transcribe(emulator, deliver, node, world.duration_us / 1e6)
        with contextlib.closing(agents), contextlib.suppress(*[RunError] if frames else []):
            exchanges += islice(run, self.events)
        self.span_s = emulator.position
        return exchanges

    def own_program_checks(self) -> Checks:
        """The checks for any other program. The first records the transcript for the others."""
        own: list[Exchange] = []
        later: dict[str, Check] = {"the same calls again": agreement, **PROTOCOL_CHECKS}
        later["possible calls: faults, and a second boot"] = self._troubled_run
        checks = {name: (_after_a_first_run(check), own) for name, check in later.items()}
        return {"possible calls: losses": (self._first_run, own), **checks}

    def _first_run(self, agent: AgentUnderTest, own: list[Exchange]) -> None:
        own.clear()
        own += self._run_with(agent, trials.lossy(self.world, self.node), self.events)

    def _troubled_run(self, agent: AgentUnderTest, _own: list[Exchange]) -> None:
        world = trials.troubled(self.world, self.node, self.span_s)
        self._run_with(agent, replace(world, duration_us=round(1e6 * self.span_s)), None)

    def _run_with(
        self, agent: AgentUnderTest, world: NodeWorld, events: int | None
    ) -> list[Exchange]:
        """The agent plays its node, and must do nothing that the emulator objects to."""
        node, emulator = self.node, NodeEmulator(world)
        agents, latest = LocalAgents(self.scenario, self.programs), dict[str, object]()

        def deliver(requests: Round) -> Responses:
            responses = agents.deliver({n: r for n, r in requests.items() if n != node})
            if request := requests.get(node):
                responses[node] = _answer(agent, request)
                latest.update(sent=request, got=responses[node])
            return responses

        def refuse_violations(record: StepRecord) -> None:
            for time, culprit, _, message in record.violations:
                if culprit == node:
                    raise NonconformanceError(f"at {time / 1e6:.6f} s: {message}")

        emulator.observers.append(refuse_violations)
        run = transcribe(emulator, deliver, node, world.duration_us / 1e6)
        try:
            with contextlib.closing(agents):
                exchanges = list(islice(run, events))
        except RunError as error:
            raise NonconformanceError(str(error), **latest) from None
        self.span_s = emulator.position
        return exchanges


def _answer(agent: AgentUnderTest, request: Request) -> Response:
    got = agent.answer_to(request)
    if not (isinstance(got, Response) and got.seq == request.seq) or not (
        isinstance(got, Failure) or request.is_answered_by(got)
    ):
        raise NonconformanceError("this is no answer to the request", sent=request, got=got)
    return got


def _after_a_first_run(check: Check) -> Check:
    def checked(agent: AgentUnderTest, own: list[Exchange]) -> None:
        if not own:
            raise NotCheckedError("it needs the answers of the first check")
        check(agent, own)

    return checked


def _respelled(exchanges: list[Exchange]) -> list[Exchange]:
    """Repeat the first exchanges, from the boot on, in each spelling. No double can hold `seq`."""
    life, seqs = exchanges[: len(exchanges) // len(_SPELLINGS) + 1], count(2**53)
    lives = []
    for (about, spell), (moment, request, response, *_) in product(_SPELLINGS, life):
        request = msgspec.structs.replace(request, seq=next(seqs))
        response = msgspec.structs.replace(response, seq=request.seq)
        payload = msgspec.msgpack.encode(spell(request))
        lives.append(Exchange(moment, request, response, payload, about))
    return lives
