"""One operating-system process for each link, on this machine."""

import signal
import sys
from pathlib import Path

from air_interface.broker import Broker
from channel_emulator.service.fleet import Fleet
from spatial_csma.runtimes import over_mqtt
from spatial_csma.runtimes.agent_command import agent_arguments
from spatial_csma.runtimes.children import Children, Process, describe_exit, wait_for_exit
from spatial_csma.runtimes.embedded_broker import EmbeddedBroker
from spatial_csma.runtimes.job import Job


class ProcessFleet(Fleet):
    restarts = True

    def __init__(self, job: Job, children: Children) -> None:
        self.topics = over_mqtt.unique_topics()
        self._job = job
        self._children = children
        self._agents: dict[int, Process] = {}
        self._embedded: EmbeddedBroker | None = None
        if job.broker is None:
            self._embedded = EmbeddedBroker(children)
            self.broker: Broker = self._embedded.broker
        else:
            self.broker = job.broker

    def start_all(self, links: list[int]) -> None:
        for link in links:
            self._job.raise_if_stopped()
            self.start(link)

    def start(self, link: int) -> None:
        scenario = self._job.scenario
        arguments = agent_arguments(self.topics.run, scenario.policy_files, scenario.link_ids[link])
        self._agents[link] = self._children.start(
            [sys.executable, *arguments], self._log(link), self.broker.environment()
        )

    def kill(self, link: int) -> None:
        self._agents[link].kill()
        self._agents.pop(link).wait()

    def pause(self, link: int) -> None:
        self._agents[link].send_signal(signal.SIGSTOP)

    def resume(self, link: int) -> None:
        self._agents[link].send_signal(signal.SIGCONT)

    def exit_of(self, link: int) -> str | None:
        agent = self._agents.get(link)
        return describe_exit(agent, self._log(link)) if agent else None

    def broker_exit(self) -> str | None:
        return self._embedded.exit() if self._embedded else None

    def finish(self) -> None:
        """Give the agents a moment to leave by themselves, and keep whatever they printed."""
        for link in self._agents:
            self.resume(link)
        wait_for_exit(self._agents.values(), seconds=2)
        for link in range(self._job.scenario.world.links):
            if self._log(link).exists():
                with self._log(link).open(encoding="utf-8", errors="replace") as lines:
                    self._job.keep_output(link, lines)

    def _log(self, link: int) -> Path:
        return self._children.scratch / f"agent-{link}.log"


def run(job: Job) -> None:
    with Children() as children:
        fleet = ProcessFleet(job, children)
        try:
            over_mqtt.serve(job, fleet.broker, fleet.topics, fleet)
        finally:
            fleet.finish()
