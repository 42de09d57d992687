"""Both cores in this process, joined by function calls."""

from collections.abc import Iterable

from channel_emulator.core import Emulator
from channel_emulator.rounds import Responses, Round, drive
from node_agent.catalogue import Catalogue
from node_agent.core import Node
from spatial_csma.runtimes.job import Job


class LocalAgents:
    def __init__(self, links: int, policy_files: Iterable[str] = ()) -> None:
        catalogue = Catalogue(policy_files)
        self._nodes = [Node(catalogue) for _ in range(links)]

    def deliver(self, requests: Round) -> Responses:
        nodes = self._nodes
        return {
            link: response
            for link, request in requests.items()
            if (response := nodes[link].handle(request)) is not None
        }


def run(job: Job) -> None:
    scenario = job.scenario
    emulator = Emulator(scenario.world)
    agents = LocalAgents(scenario.world.links, scenario.policy_files)
    drive(emulator.start(), agents.deliver)
    job.recorder.begin(emulator.policies)
    job.phase = "running"
    for _ in range(scenario.settings.slots):
        job.raise_if_stopped()
        job.recorder.add(drive(emulator.run_slot(), agents.deliver))
