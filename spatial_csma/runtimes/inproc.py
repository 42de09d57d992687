"""Both cores in this process, joined by function calls."""

import time
from collections.abc import Iterable

from air_interface.errors import InputError
from channel_emulator.record import Incident
from channel_emulator.rounds import Responses, Round, drive
from node_agent.catalogue import Catalogue
from node_agent.core import Node
from spatial_csma.runtimes.job import Job
from spatial_csma.scenario.model import Scenario
from spatial_csma.theory.max_weight import MAX_WEIGHT, MaxWeight, Obedient


class LocalAgents:
    def __init__(self, scenario: Scenario) -> None:
        catalogue = Catalogue(scenario.policy_files)
        catalogue.add(MAX_WEIGHT, Obedient)
        self._nodes = [Node(catalogue) for _ in range(scenario.world.links)]
        self._centre = None if scenario.distributed else MaxWeight(scenario.world)

    def deliver(self, requests: Round) -> Responses:
        nodes = self._nodes
        responses = {
            link: response
            for link, request in requests.items()
            if (response := nodes[link].handle(request)) is not None
        }
        if self._centre:
            self._centre.overrule(requests, responses)
        return responses


def run(job: Job) -> None:
    if job.scenario.settings.timing.mode == "realtime":
        raise InputError(
            "timing.mode = 'realtime' needs agents that run on their own: "
            "use the runtime 'processes' or 'docker'"
        )
    replay(job, ())


def replay(job: Job, incidents: Iterable[Incident]) -> None:
    """Run with these real events, each reported after the round that it first followed."""
    scenario = job.scenario
    emulator = job.new_emulator()
    agents = LocalAgents(scenario)
    job.warn_of_external_agents("the Python policy ran in their place")
    journal = iter(incidents)
    upcoming = next(journal, None)

    def deliver(requests: Round) -> Responses:
        nonlocal upcoming
        responses = agents.deliver(requests)
        while upcoming is not None and upcoming.seq <= emulator.rounds.seq:
            emulator.report(upcoming.link, upcoming.event)
            if upcoming.event in ("late", "lost"):
                responses.pop(upcoming.link, None)
            upcoming = next(journal, None)
        return responses

    drive(emulator.start(), deliver)
    job.recorder.begin(emulator.policies)
    job.phase = "running"
    for _ in range(scenario.settings.slots):
        while wait_s := job.before_slot(emulator):
            time.sleep(wait_s)
        job.recorder.add(drive(emulator.run_slot(), deliver))
