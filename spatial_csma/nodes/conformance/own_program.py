"""A program that has no reference here runs on the real air, and must then repeat itself."""

import contextlib
from dataclasses import replace
from typing import TypeVar

from air_interface.errors import RunError
from air_interface.joining import Failure, Request, Response
from channel_emulator.lockstep.rounds import Conversation
from channel_emulator.nodes.core import NodeEmulator
from channel_emulator.nodes.world import NodeWorld
from node_agent.agent.responder import Programs
from spatial_csma.conformance.checks import PROTOCOL_CHECKS, Check, agreement
from spatial_csma.conformance.subject import NonconformanceError, NotCheckedError, Subject
from spatial_csma.conformance.transcripts import Exchange
from spatial_csma.debugging.message_log import decoded
from spatial_csma.nodes.conformance import trials
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.runtimes.local_agents import LocalAgents

Result = TypeVar("Result")


class OwnProgram:
    def __init__(
        self, scenario: NodeScenario, others: Programs, world: NodeWorld, node: int, events: int
    ) -> None:
        self._scenario, self._others, self._world = scenario, others, world
        self._node, self._events = node, events
        self._span_s = 0.0

    def checks(self) -> dict[str, tuple[Check, list[Exchange]]]:
        """The first fills in the transcript to which the others hold the agent."""
        own: list[Exchange] = []
        later: dict[str, Check] = {"the same calls again": agreement, **PROTOCOL_CHECKS}
        later["possible calls: faults, and a second boot"] = self._troubled_run
        checks = {name: (_after_a_first_run(check), own) for name, check in later.items()}
        return {"possible calls: losses": (self._first_run, own), **checks}

    async def _first_run(self, agent: Subject, own: list[Exchange]) -> None:
        own.clear()
        own[:], self._span_s = await self._run(agent, trials.lossy(self._world, self._node))

    async def _troubled_run(self, agent: Subject, _own: list[Exchange]) -> None:
        world = trials.troubled(self._world, self._node, self._span_s)
        await self._run(agent, replace(world, duration_us=round(1e6 * self._span_s)), whole=True)

    async def _run(
        self, agent: Subject, world: NodeWorld, whole: bool = False
    ) -> tuple[list[Exchange], float]:
        node, emulator = self._node, NodeEmulator(world)
        agents, exchanges = LocalAgents(self._scenario, self._others), list[Exchange]()

        async def converse(conversation: Conversation[Result]) -> Result:
            try:
                requests = next(conversation)
                while True:
                    responses = agents.deliver({n: r for n, r in requests.items() if n != node})
                    if request := requests.get(node):
                        responses[node] = response = await _answer(agent, request)
                        exchanges.append(Exchange(f"at {emulator.moment(node)}", request, response))
                    requests = conversation.send(responses)
            except StopIteration as end:
                result: Result = end.value
                return result
            except RunError as error:
                raise NonconformanceError(str(error), *_shown(exchanges[-1:])) from None

        await agent.join()
        with contextlib.closing(agents):
            await converse(emulator.start())
            while emulator.now < world.duration_us and (whole or len(exchanges) < self._events):
                for time, culprit, _, message in (await converse(emulator.step())).violations:
                    if culprit == node:
                        raise NonconformanceError(f"at {time / 1e6:.6f} s: {message}")
        return exchanges, emulator.position


async def _answer(agent: Subject, request: Request) -> Response:
    got = await agent.answer_to(request)
    if not (isinstance(got, Response) and got.seq == request.seq) or not (
        isinstance(got, Failure) or request.is_answered_by(got)
    ):
        details = f"sent      {decoded(request)}", f"got       {decoded(got)}"
        raise NonconformanceError("this is no answer to the request", *details)
    return got


def _shown(exchanges: list[Exchange]) -> list[str]:
    return [
        line
        for each in exchanges
        for line in (f"sent      {decoded(each.request)}", f"got       {decoded(each.response)}")
    ]


def _after_a_first_run(check: Check) -> Check:
    async def checked(agent: Subject, own: list[Exchange]) -> None:
        if not own:
            raise NotCheckedError("it needs the answers of the first check")
        await check(agent, own)

    return checked
