"""Test a MAC, a routing or firmware of nodes on the real air, step by step."""

import builtins
import contextlib
import os
import re
import weakref
from collections.abc import Callable, Generator, Mapping
from typing import Any, NamedTuple, Self, TypeVar, cast

import pyarrow as pa

from air_interface.errors import InputError, RunError
from air_interface.wording import quoted
from channel_emulator.lockstep.core import Conversation, drive
from channel_emulator.nodes.record import ConsoleLine, StepRecord
from channel_emulator.nodes.settings import microseconds
from node_agent.catalogue import Catalogue
from node_agent.nodes import Mac, Routing
from node_agent.nodes.program import NodeProgram
from spatial_csma.airs import load_settings
from spatial_csma.debugging.probes import Probes
from spatial_csma.nodes.factory import NodeFactory
from spatial_csma.nodes.recorder import NodeRecorder
from spatial_csma.nodes.results.tables import TableMaker
from spatial_csma.nodes.scenario.programs import ImportedClasses
from spatial_csma.nodes.scenario.resolving import resolve
from spatial_csma.nodes.scenario.schema import NodeId, NodeSettings
from spatial_csma.nodes.steering import Steering
from spatial_csma.results.files import claim_folder, writing
from spatial_csma.results.summary import Summary
from spatial_csma.running import store
from spatial_csma.runtimes.job import Job
from spatial_csma.runtimes.local_agents import LocalAgents
from spatial_csma.runtimes.tuning import on_one_processor
from spatial_csma.scenario.loading import Source
from spatial_csma.scenario.saving import SCENARIO_FILE, save_scenario

__all__ = ["Network"]

_LINES_IN_AN_ERROR = 5
_Outcome = TypeVar("_Outcome")


class Printed(NamedTuple):
    time_s: float
    node: str
    line: str


class Network:
    """A run of nodes that a test advances, acts on and looks into."""

    def __init__(
        self,
        scenario: Source,
        overrides: Mapping[str, Any] | None = None,
        *,
        mac: builtins.type[Mac] | None = None,
        routing: builtins.type[Routing] | None = None,
        params: Mapping[str, Any] | None = None,
        runtime: str = "inproc",
        out: str | os.PathLike[str] | None = None,
        pcap: bool = False,
    ) -> None:
        """`mac` and `routing` replace the scenario's on every node. `params` are for that `mac`.

        With `out`, it stores a run with all that is done to it, which `close` completes.
        """
        air, name, settings, warnings = load_settings(scenario, overrides)
        if not isinstance(settings, NodeSettings):
            raise InputError("a Network needs a scenario that has [nodes]")
        if runtime not in ("inproc", "qemu") or (runtime == "qemu" and (mac or routing)):
            raise InputError("a Network runs in the runtime 'inproc', or with C in 'qemu'")
        if pcap and out is None:
            raise InputError("pcap needs `out`, the folder for the capture")
        if (mac or routing) and out is not None:
            raise InputError(
                "a stored run needs its programs as files; in place of mac= and routing=, "
                "give overrides such as {'mac.policy': 'my_mac.py:MyMac'}"
            )
        imported = ImportedClasses(mac, routing, params or {})
        loaded = resolve(air, name, settings, warnings, imported)
        factory = NodeFactory(loaded, Probes(pcap=pcap))
        factory.check(runtime)
        catalogue = Catalogue(loaded.policy_files if runtime == "inproc" else ())
        for plugin in imported.classes:
            catalogue.admit(plugin)
        folder = None if out is None else claim_folder(out, loaded.name, SCENARIO_FILE).absolute()
        self._world = loaded.world
        self._job = Job(factory, runtime, folder)
        self._recorder = cast(NodeRecorder, self._job.recorder)
        self._tables = tables = TableMaker(self._world.ids)
        self._history = history = StepRecord(0, 0)
        """The frames, packets and console lines of all steps so far."""
        if folder is None:
            self._recorder.counted_packets = lambda: [tables.packets(history.packets)]
        self._new_lines: list[ConsoleLine] = []
        """The lines of the latest step, less those that `run_until` has returned."""
        self._read_until: dict[int | None, int] = {}
        self._failure: str | None = None
        owned = contextlib.ExitStack()
        self._release = weakref.finalize(self, owned.close)
        try:
            if folder:
                with writing(folder):
                    save_scenario(loaded, folder)
            self._agents = _start_agents(self._job, catalogue, runtime, owned)
            self._emulator = factory.core(self._recorder)
        except BaseException:
            self._release()
            raise
        self._drive(self._emulator.start())
        self._recorder.begin(self._emulator)
        self._steering = Steering(loaded, self._emulator)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_exception: object) -> None:
        if kind is None:
            self.close()
        else:  # the block's own exception says more than an [[expect]] that it cut short
            self._end()

    def close(self) -> None:
        """End the nodes' processes, and complete the folder `out`. An unmet [[expect]] raises."""
        had_raised = bool(self._recorder.violations or self._failure)
        self._end()
        if self._recorder.violations and not had_raised:
            raise RunError(str(self._recorder.violations[0]))

    def _end(self) -> None:
        if not self._release.alive:
            return
        self._release()
        if not self._failure:
            self._recorder.end_expectations()
        if self._recorder.folder and self._failure:
            store(self._job, "failed", self._failure)
        elif self._recorder.folder and self._recorder.steps:
            self._recorder.amend(self._steering.ended())
            store(self._job, "complete", None)

    @property
    def time_s(self) -> float:
        return self._emulator.position

    def run(self, seconds: float | None = None) -> None:
        """Run for this long, or to the end. A violation or an unmet [[expect]] raises RunError."""
        end = self._end_after(seconds)
        if end > self._world.duration_us:
            raise self._beyond_the_end(seconds)
        for _ in self._steps_until(end):
            self._new_lines.clear()

    def run_until(
        self,
        text: str | re.Pattern[str],
        node: NodeId | None = None,
        timeout_s: float | None = None,
    ) -> Printed:
        """Run until a new console line has this text, and on to the end of that step of 0.1 s.

        The other lines of that step are still new to the next call.
        """
        pattern = re.compile(re.escape(text)) if isinstance(text, str) else text
        wanted, lines = self._number(node), self._history.lines
        with contextlib.closing(self._steps_until(self._end_after(timeout_s))) as steps:
            for _ in steps:
                for place, (time, number, line) in enumerate(self._new_lines):
                    if wanted in (None, number) and pattern.search(line):
                        del self._new_lines[place]
                        return Printed(time / 1e6, self._world.ids[number], line)
        who = "no node" if wanted is None else self._world.named(wanted)
        did = "printed" if wanted is None else "did not print"
        last = [each.text for each in lines if wanted in (None, each.node)][-_LINES_IN_AN_ERROR:]
        sought = quoted(text if isinstance(text, str) else text.pattern)
        raise RunError(f"{who} {did} {sought} by {self.time_s:g} s; the last lines were {last}")

    def type(self, node: NodeId, line: str) -> None:
        self._steer(self._steering.type_line, node, line)

    def move(self, node: NodeId, *position: float) -> None:
        """Move the node to x and y, and maybe z, in metres."""
        self._steer(self._steering.move, node, position)

    def crash(self, node: NodeId) -> None:
        """Take the node down until `restart`."""
        self._steer(self._steering.crash, node)

    def restart(self, node: NodeId) -> None:
        """Boot the node again. If it is running, it first goes down for 0.1 s."""
        self._steer(self._steering.restart, node)

    def jam(self, *nodes: NodeId, **keys: Any) -> None:
        """Jam these nodes, or all, until `unjam`. `keys` are those of the fault `jammer`."""
        self._steer(self._steering.jam, nodes, keys)

    def unjam(self) -> None:
        self._steer(self._steering.unjam)

    def console(self, node: NodeId) -> list[str]:
        """All the lines that the node has printed."""
        number = self._number(node)
        return [line.text for line in self._history.lines if line.node == number]

    def read(self, node: NodeId) -> list[str]:
        """The lines that the node has printed since the last `read`."""
        number, lines = self._number(node), self._history.lines
        first, self._read_until[number] = self._read_until.get(number, 0), len(lines)
        return [line.text for line in lines[first:] if line.node == number]

    def summary(self) -> dict[str, Any]:
        """The figures so far, which are those of summary.json without its status and versions."""
        self._recorder.flush()
        whole = self._recorder.summarise().to_dict()
        return {key: whole[key] for key in whole if key not in Summary.__struct_fields__}

    def frames(self) -> pa.Table:
        return self._tables.frames(self._history.frames)

    def packets(self) -> pa.Table:
        under_way = self._emulator.hosts.ledger.open_packets(self._emulator.now)
        return self._tables.packets([*self._history.packets, *under_way])

    def mac(self, node: NodeId) -> Any:
        """The node's own instance of its MAC, for a test to look into."""
        return self._program(node).mac

    def routing(self, node: NodeId) -> Any:
        return self._program(node).routing

    def _end_after(self, seconds: float | None) -> int:
        if seconds is not None and not 0 <= seconds <= 1e9:
            raise self._beyond_the_end(seconds)
        now = self._emulator.now
        return self._world.duration_us if seconds is None else now + microseconds(seconds)

    def _beyond_the_end(self, seconds: float | None) -> InputError:
        duration_s = self._world.duration_us / 1e6
        return InputError(
            f"cannot run {seconds} s from {self.time_s} s; duration_s is {duration_s:g}"
        )

    def _steps_until(self, end: int) -> Generator[None, None, None]:
        """Run until this time in microseconds, and yield before the first step and after each."""
        self._refuse_if_over()
        emulator, recorder = self._emulator, self._recorder
        emulator.until = min(end, self._world.duration_us)
        yield
        recorder.skip(recorder.idle_s)
        with on_one_processor(self._agents.child_pids) as choose_processor:
            while emulator.now < emulator.until:
                choose_processor()
                step = self._drive(emulator.step())
                known = len(recorder.violations)
                recorder.add(step)
                self._history.frames += step.frames
                self._history.packets += step.packets
                self._history.lines += step.lines
                self._new_lines = list(step.lines)
                if step.violations or recorder.violations[known:]:
                    raise RunError(str(recorder.violations[-1]))
                yield

    def _drive(self, conversation: Conversation[_Outcome]) -> _Outcome:
        try:
            return drive(conversation, self._agents.deliver)
        except BaseException as error:
            self._failure = str(error) or type(error).__name__
            self._end()
            raise

    def _steer(self, action: Callable[..., None], *arguments: Any) -> None:
        self._refuse_if_over()
        action(*arguments)
        self._new_lines.clear()
        self._recorder.amend(self._steering.scenario)

    def _refuse_if_over(self) -> None:
        if not self._release.alive:
            raise RunError(f"the network has ended: {self._failure or 'it was closed'}")

    def _number(self, node: NodeId | None) -> int | None:
        return None if node is None else self._world.number_of(str(node), "the network")

    def _program(self, node: NodeId) -> NodeProgram:
        number = self._world.number_of(str(node), "the network")
        program = self._agents.responders[number].program
        if not isinstance(program, NodeProgram):
            why = "is not in Python" if program else "has not booted"
            raise InputError(f"{self._world.named(number)} {why}")
        return program


def _start_agents(
    job: Job, catalogue: Catalogue, runtime: str, owned: contextlib.ExitStack
) -> LocalAgents:
    if runtime == "qemu":
        from spatial_csma.runtimes.qemu import agents_of

        agents = owned.enter_context(agents_of(job))
    else:
        agents = LocalAgents(job.scenario, catalogue)
    owned.callback(agents.close)
    return agents
