"""A run of nodes in progress."""

import math
import time
from dataclasses import dataclass, field

from air_interface.errors import InputError
from channel_emulator.nodes.core import STEP_US, NodeEmulator
from spatial_csma.debugging.probes import Probes
from spatial_csma.nodes.capture import CapturedEmulator
from spatial_csma.nodes.chip import chip_for
from spatial_csma.nodes.recorder import NodeRecorder
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.nodes.scenario.programs import refuse_python_routing
from spatial_csma.runtimes.chip import Chip
from spatial_csma.runtimes.job import Job

_SHORTEST_SLEEP_S = 0.001


@dataclass
class NodeJob(Job):
    scenario: NodeScenario
    recorder: NodeRecorder
    _origin: float | None = field(default=None, init=False)
    """In real time: when simulated time was zero."""

    recorder_type = NodeRecorder

    @classmethod
    def check(cls, scenario: NodeScenario, runtime: str, probes: Probes) -> None:
        super().check(scenario, runtime, probes)
        if probes.log_slots:
            raise InputError("--log-slot: nodes have no slots; choose a node with --log-link")
        debugged = scenario.world.numbers.get(probes.debug_link or "")
        if debugged in scenario.stack_nodes:
            raise InputError(
                "--debug-node is for a MAC in Python or C, and this node has `firmware`; "
                "a crash of that names its place"
            )
        if runtime == "qemu":
            refuse_python_routing(scenario.world.programs)

    def make_core(self) -> NodeEmulator:
        world, folder = self.scenario.world, self.folder if self.probes.pcap else None
        emulator = CapturedEmulator(world, folder) if folder else NodeEmulator(world)
        self.log_messages(emulator)
        self.recorder.attach(emulator)
        return emulator

    def chip(self) -> Chip:
        return chip_for(self.scenario)

    def is_over(self, core: NodeEmulator) -> bool:
        return core.now >= core.world.duration_us

    def progress(self) -> tuple[int, int, str]:
        return self.recorder.now // 10**6, math.ceil(self.scenario.settings.duration_s), "s"

    def before_step(self, core: NodeEmulator) -> float:
        # The clock first: the page counts a step as begun once it has let it pass.
        is_paced = self.scenario.settings.timing.mode == "realtime"
        if is_paced and (early_s := self._pace(core.position)):
            return early_s
        if wait_s := super().before_step(core):
            self._origin = None  # or it would race to make up for the pause
        return wait_s

    def _pace(self, now_s: float) -> float:
        """No step begins early. None is cut short either, so the digest is that of lockstep."""
        if self._origin is None:
            self._origin = time.monotonic() - now_s
        lag_s = time.monotonic() - self._origin - now_s
        if lag_s < 0:
            return max(-lag_s, _SHORTEST_SLEEP_S)
        figures = self.recorder.extras.setdefault("realtime", {"max_lag_ms": 0.0})
        if lag_s > 10 * STEP_US / 1e6 >= figures["max_lag_ms"] / 1000:
            self.recorder.warn("realtime", "the run fell over 1 s behind the clock", now_s)
        figures["max_lag_ms"] = max(figures["max_lag_ms"], round(1000 * lag_s, 1))
        return 0.0
