"""Both cores in this process, joined by function calls."""

import contextlib
import time
from collections.abc import Callable, Iterable

from air_interface.errors import InputError, RunError
from air_interface.slotted.messages import Failure, Welcome
from channel_emulator.lockstep.rounds import Responses, Round, drive
from channel_emulator.slotted.record import Incident
from node_agent.agent.catalogue import Catalogue
from node_agent.agent.references import is_c
from node_agent.agent.responder import Macs, Node
from node_agent.boards.child import is_stall
from spatial_csma.launch.host_limits import check_children
from spatial_csma.runtimes.job import Job
from spatial_csma.slotted.scenario.model import Scenario
from spatial_csma.slotted.theory.max_weight import MAX_WEIGHT, MaxWeight, Obedient

_C_LINK_BYTES = 400_000


class LocalAgents:
    def __init__(self, scenario: Scenario, macs: Macs | None = None) -> None:
        macs = macs or catalogue_of(scenario)
        self.nodes = [Node(macs) for _ in range(scenario.world.links)]
        self._centre = None if scenario.distributed else MaxWeight(scenario.world)

    def deliver(self, requests: Round) -> Responses:
        nodes, responses = self.nodes, {}
        for link, request in requests.items():
            life = nodes[link].link
            try:  # nothing is repeated here, so a request can go past the node's memory
                if life is None or type(request) is Welcome:
                    response = nodes[link].handle(request)
                else:
                    response = life.handle(request)
            except (Exception, SystemExit) as error:
                response = nodes[link].failure(request, error)
            if response is not None:
                responses[link] = response
                if type(response) is Failure and is_stall(response):
                    return responses
        if self._centre:
            self._centre.overrule(requests, responses)
        return responses

    def close(self) -> None:
        for node in self.nodes:
            node.close()


def catalogue_of(scenario: Scenario, give_up: Callable[[], object] = lambda: False) -> Catalogue:
    if any(map(is_c, scenario.policy_files)):
        check_children(scenario.world.links, _C_LINK_BYTES)
    catalogue = Catalogue(scenario.policy_files, give_up)
    catalogue.add(MAX_WEIGHT, Obedient)
    return catalogue


def run(job: Job) -> None:
    refuse_real_time(job)
    replay(job, ())


def refuse_real_time(job: Job) -> None:
    if job.scenario.settings.timing.mode == "realtime":
        raise InputError(
            "timing.mode = 'realtime' needs agents that run on their own: "
            "use the runtime 'processes' or 'docker'"
        )


def replay(job: Job, incidents: Iterable[Incident]) -> None:
    """Run with these real events, each reported after the round that it first followed."""
    scenario = job.scenario
    agents = LocalAgents(scenario, catalogue_of(scenario, lambda: job.stop_cause))
    job.warn_of_external_agents("the scenario's policy ran in their place")
    with contextlib.ExitStack() as stack:
        if (link := job.debugged) is not None:
            from node_agent.debugging.debugged import Debugged, on_this_computer

            macs = Debugged(on_this_computer(scenario.policy_files, lambda: job.stop_cause))
            agents.nodes[link] = Node(stack.enter_context(contextlib.closing(macs)))
        run_slots(job, agents, incidents)


def run_slots(job: Job, agents: LocalAgents, incidents: Iterable[Incident] = ()) -> None:
    emulator = job.new_emulator()
    journal = iter(incidents)
    upcoming = next(journal, None)

    def deliver_with_incidents(requests: Round) -> Responses:
        nonlocal upcoming
        responses = agents.deliver(requests)
        while upcoming is not None and upcoming.seq <= emulator.rounds.seq:
            emulator.report(upcoming.link, upcoming.event)
            if upcoming.event in ("late", "lost"):
                responses.pop(upcoming.link, None)
            upcoming = next(journal, None)
        return responses

    deliver = agents.deliver if upcoming is None else deliver_with_incidents
    try:
        drive(emulator.start(), deliver)
        if job.abandoned:
            return
        job.recorder.begin(emulator.policies)
        job.phase = "running"
        for _ in range(job.scenario.settings.slots):
            while wait_s := job.before_slot(emulator):
                time.sleep(wait_s)
            record = drive(emulator.run_slot(), deliver)
            if job.abandoned:
                return
            job.recorder.add(record)
    except RunError as error:
        job.raise_if_stopped(str(error))  # which also ends the wait for a MAC in another process
        raise
    finally:
        agents.close()
