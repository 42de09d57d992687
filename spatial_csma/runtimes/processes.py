"""One operating-system process for each link, on this machine."""

import signal
import sys
from collections.abc import Iterable
from pathlib import Path

from air_interface.broker import Broker
from air_interface.errors import InputError, quoted
from air_interface.topics import DEFAULT_RUN, Topics
from channel_emulator.lockstep.fleet import Fleet
from spatial_csma.launch.agent_command import agent_arguments, agent_environment
from spatial_csma.launch.children import Children, Process, wait_for_exit
from spatial_csma.launch.embedded_broker import EmbeddedBroker
from spatial_csma.launch.host_limits import check_host
from spatial_csma.launch.logs import TAIL_BYTES
from spatial_csma.runtimes import over_mqtt
from spatial_csma.runtimes.job import Job


class ProcessFleet(Fleet):
    def __init__(self, job: Job, children: Children) -> None:
        # A device has to be told the run's name beforehand.
        name = job.run_name or (DEFAULT_RUN if job.scenario.devices else None)
        self.topics = Topics(name) if name else over_mqtt.unique_topics()
        self._job = job
        self._children = children
        self._agents: dict[int, Process] = {}
        self._embedded: EmbeddedBroker | None = None
        if job.broker is None:
            self._embedded = EmbeddedBroker(children)
            self.broker: Broker = self._embedded.broker
        else:
            self.broker = job.broker

    def owns(self, link: int) -> bool:
        return link not in self._job.scenario.devices

    def start_all(self, links: Iterable[int]) -> None:
        for link in links:
            self._job.raise_if_stopped()
            self.start(link)

    def start(self, link: int) -> None:
        scenario, run = self._job.scenario, self.topics.run
        name, external = scenario.link_ids[link], scenario.external_agents.get(link)
        command = [sys.executable, *agent_arguments(run, scenario.policy_files, name)]
        debugged = link == self._job.debugged
        self._agents[link] = self._children.start(
            external.command if external and external.command else command + ["--debug"] * debugged,
            self._log(link),
            agent_environment(self.broker, run, name),
            external.directory if external else None,
            shows_output=debugged,
        )
        if debugged and external:
            print(
                f"Link {quoted(name)} has no time-outs. To attach to its command:\n"
                f"  gdb -q -p {self._agents[link].pid}",
                file=sys.stderr,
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
        return self._children.describe_exit(agent, self._log(link)) if agent else None

    def terminate(self, link: int) -> bool:
        if agent := self._agents.get(link):
            agent.terminate()
            self.resume(link)
        return agent is not None

    def last_output(self, link: int) -> str:
        return self._children.output_in(self._log(link), TAIL_BYTES)

    def broker_exit(self) -> str | None:
        return self._embedded.exit() if self._embedded else None

    def finish(self) -> None:
        """Give the agents a moment to leave by themselves, and keep whatever they printed."""
        for link in self._agents:
            self.resume(link)
        wait_for_exit(self._agents.values(), seconds=2)
        for link in range(self._job.scenario.world.links):
            self._job.keep_output(link, self._children.output_in(self._log(link)))

    def _log(self, link: int) -> Path:
        return self._children.scratch / f"agent-{link}.log"


def run(job: Job) -> None:
    if job.scenario.devices and job.broker is None:
        raise InputError("a device cannot reach the private embedded broker; pass --broker URL")
    check_host(job.scenario.world.links)
    with Children() as children:
        fleet = ProcessFleet(job, children)
        try:
            over_mqtt.serve(job, fleet.broker, fleet.topics, fleet)
        finally:
            fleet.finish()
