"""The checks for a node.

One that runs a program which we have too must make the same calls. Any other must make possible
calls, keep its ledger, and answer alike when it gets the same events again.
"""

from dataclasses import replace

import msgspec

from air_interface.errors import InputError
from air_interface.joining import Up
from air_interface.nodes.messages import MESSAGES, Booted
from channel_emulator.nodes.world import NodeWorld, Program
from node_agent.agent.catalogue import Catalogue
from node_agent.agent.references import wire_name
from node_agent.nodes.macs import MACS
from node_agent.nodes.routing import ROUTINGS
from spatial_csma.conformance.checks import PROTOCOL_CHECKS, Check, agreement
from spatial_csma.conformance.judge import Leeway
from spatial_csma.conformance.suite import Checklist
from spatial_csma.conformance.transcripts import Exchange
from spatial_csma.nodes.conformance import trials
from spatial_csma.nodes.conformance.own_program import OwnProgram
from spatial_csma.nodes.conformance.strange_frames import StrangeFrames
from spatial_csma.nodes.conformance.transcripts import Reference, respelled
from spatial_csma.nodes.scenario.model import NodeScenario

_STAND_IN = Program({"policy": "csma-ca"}, {"policy": "direct"})


def checklist_for(scenario: NodeScenario, events: int) -> Checklist:
    world, node = scenario.world, trials.chosen_node(scenario)
    if len(world.ids) < 2:
        raise InputError("conform needs two nodes or more, so that the agent has frames to answer")
    catalogue = Catalogue(scenario.policy_files)
    known = {*MACS, *ROUTINGS, *map(wire_name, scenario.policy_files)}
    is_known = [{each.mac["policy"], each.routing["policy"]} <= known for each in world.programs]
    programs = [
        each if is_known[number] or number == node else _STAND_IN
        for number, each in enumerate(world.programs)
    ]
    world = replace(world, programs=programs)
    if is_known[node]:
        checks = _comparisons(Reference(scenario, catalogue, events), world, node)
    else:
        checks = OwnProgram(scenario, catalogue, world, node, events).checks()

    def excuse(_expected: Up, got: Up) -> Up:
        """The default, written out."""
        if isinstance(got, Booted) and got.lookahead_us == world.transceiver.turnaround_us:
            return msgspec.structs.replace(got, lookahead_us=None)
        return got

    needed = world.needed_features
    return Checklist(world.ids[node], MESSAGES, checks, needed, catalogue, Leeway(excuse))


def _comparisons(
    reference: Reference, world: NodeWorld, node: int
) -> dict[str, tuple[Check, list[Exchange]]]:
    busy = reference.transcript(trials.busy(world, node), node)
    troubled = trials.troubled(world, node, reference.span_s)
    transcripts = {
        "the scenario": reference.transcript(world, node),
        "heavy traffic, a small buffer": busy,
        "losses": reference.transcript(trials.lossy(world, node), node),
        "faults, and a second boot": reference.transcript(troubled, node),
        "other spellings": respelled(busy),
    }
    # The node may receive little, so its program also takes the place of its next hop.
    if (destination := world.destinations[node]) is None:
        receiver = destination = node
    else:
        receiver = dict(world.programs[node].routes).get(destination, destination)
    programs = list(world.programs)
    programs[receiver] = programs[node]._replace(routes=programs[receiver].routes)
    world = replace(world, programs=programs)
    strange = StrangeFrames(receiver, destination)
    transcripts["as a receiver"] = reference.transcript(trials.lossy(world, node), receiver)
    transcripts["strange frames"] = reference.transcript(
        trials.busy(world, node), receiver, strange
    )
    checks = {name: (check, busy) for name, check in PROTOCOL_CHECKS.items()}
    return checks | {
        f"agreement: {name}": (agreement, each) for name, each in transcripts.items() if each
    }
