"""What the reference answers as one node of a run."""

import contextlib
from collections.abc import Callable
from itertools import count, islice, product

import msgspec
from msgspec.structs import replace

from air_interface.errors import RunError
from air_interface.joining import Request
from channel_emulator.lockstep.rounds import Responses, Round
from channel_emulator.nodes.core import NodeEmulator
from channel_emulator.nodes.world import NodeWorld
from node_agent.agent.responder import Programs
from spatial_csma.conformance import spellings
from spatial_csma.conformance.transcripts import Exchange, transcribe
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.runtimes.local_agents import LocalAgents

_SPELLINGS = (
    ("defaults written out", spellings.with_defaults),
    ("whole floats as integers", spellings.whole_floats_as_integers),
    ("keys in another order, and unknown ones", spellings.reversed_with_unknown_keys),
)


class Reference:
    def __init__(self, scenario: NodeScenario, programs: Programs, events: int) -> None:
        self._scenario, self._programs, self._events = scenario, programs, events
        self.span_s = 0.0
        """Of the latest transcript."""

    def transcript(
        self, world: NodeWorld, node: int, alter: Callable[[Request], Request] | None = None
    ) -> list[Exchange]:
        """With `alter`, the reference may fail. The transcript then ends before that."""
        emulator, agents = NodeEmulator(world), LocalAgents(self._scenario, self._programs)

        def deliver(requests: Round) -> Responses:
            if alter and node in requests:
                requests[node] = alter(requests[node])
            return agents.deliver(requests)

        def is_over() -> bool:
            return emulator.now >= world.duration_us

        exchanges: list[Exchange] = []
        run = transcribe(emulator, deliver, node, lambda: f"at {emulator.moment(node)}", is_over)
        with contextlib.closing(agents), contextlib.suppress(*[RunError] if alter else []):
            exchanges += islice(run, self._events)
        self.span_s = emulator.position
        return exchanges


def respelled(exchanges: list[Exchange]) -> list[Exchange]:
    """A life in each spelling, so that a boot comes in each too. No double can hold their `seq`."""
    life, seqs = exchanges[: len(exchanges) // len(_SPELLINGS) + 1], count(2**53)
    lives = []
    for (about, spell), (moment, request, response, *_) in product(_SPELLINGS, life):
        request = replace(request, seq=(seq := next(seqs)))
        payload = msgspec.msgpack.encode(spell(request))
        lives.append(Exchange(moment, request, replace(response, seq=seq), payload, about))
    return lives
