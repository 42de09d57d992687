"""A network of nodes in this process, which a test runs piece by piece. It writes no file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa

from air_interface.errors import InputError, RunError
from channel_emulator.lockstep.rounds import drive
from channel_emulator.nodes.core import NodeEmulator
from channel_emulator.nodes.record import Stretch
from channel_emulator.nodes.settings import microseconds
from node_agent.agent.catalogue import Catalogue
from node_agent.nodes import Mac, Routing
from node_agent.nodes.program import NodeProgram
from spatial_csma.nodes.recorder import NodeRecorder
from spatial_csma.nodes.results.tables import TableMaker
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.results.findings import describe_finding
from spatial_csma.runtimes.local_agents import LocalAgents
from spatial_csma.scenario.loading import Source, load_scenario


class Network:
    def __init__(
        self,
        scenario: Source,
        overrides: Mapping[str, Any] | None = None,
        *,
        mac: type[Mac] | None = None,
        routing: type[Routing] | None = None,
        params: Mapping[str, Any] | None = None,
    ) -> None:
        """`mac` and `routing` replace the scenario's on every node. `params` are for that `mac`."""
        loaded = load_scenario(scenario, overrides)
        if not isinstance(loaded, NodeScenario):
            raise InputError("a Network needs a scenario that has [nodes]")
        catalogue, programs = Catalogue(loaded.policy_files), loaded.world.programs
        if mac:
            told = {"policy": catalogue.admit(mac), **(params or {})}
            programs = [each._replace(mac=told) for each in programs]
        if routing:
            told = {"policy": catalogue.admit(routing)}
            programs = [each._replace(routing=told) for each in programs]
        loaded = replace(loaded, world=replace(loaded.world, programs=programs))
        self._world = loaded.world
        self._emulator = NodeEmulator(self._world)
        self._agents = LocalAgents(loaded, catalogue)
        self._recorder = NodeRecorder(loaded, "inproc", None)
        self._tables = TableMaker(self._world.ids)
        self._all = Stretch(0, 0)
        drive(self._emulator.start(), self._agents.deliver)
        self._recorder.begin(self._emulator)

    @property
    def time_s(self) -> float:
        return self._emulator.position

    def run(self, seconds: float | None = None) -> None:
        """For so long, or to the scenario's end. A broken invariant raises RunError."""
        emulator, end = self._emulator, self._world.duration_us
        emulator.until = end if seconds is None else emulator.now + microseconds(seconds)
        if not emulator.now <= emulator.until <= end:
            raise InputError(f"cannot run {seconds} s from {self.time_s} s; see duration_s")
        while emulator.now < emulator.until:
            stretch = drive(emulator.step(), self._agents.deliver)
            self._recorder.add(stretch)
            self._all.frames += stretch.frames
            self._all.packets += stretch.packets
            self._all.lines += stretch.lines
            if stretch.violations:
                raise RunError(describe_finding(self.summary()["violations"][-1]))

    def summary(self) -> dict[str, Any]:
        """So far."""
        self._recorder.flush()
        return self._recorder.summarise({})

    def frames(self) -> pa.Table:
        return self._tables.frames(self._all.frames)

    def packets(self) -> pa.Table:
        under_way = self._emulator.hosts.ledger.open_packets(self._emulator.now)
        return self._tables.packets([*self._all.packets, *under_way])

    def console(self, node: str | int) -> list[str]:
        number = self._world.number_of(str(node), "console")
        return [line.text for line in self._all.lines if line.node == number]

    def mac(self, node: str | int) -> Any:
        """The node's own instance, to look into."""
        return self._program(node).mac

    def routing(self, node: str | int) -> Any:
        return self._program(node).routing

    def _program(self, node: str | int) -> NodeProgram:
        number = self._world.number_of(str(node), "the network")
        if not isinstance(program := self._agents.responders[number].program, NodeProgram):
            raise InputError(f"{self._world.named(number)} has not booted")
        return program
