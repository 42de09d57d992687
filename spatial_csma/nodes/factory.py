"""Makes the parts of a run of nodes."""

import math

from air_interface.errors import InputError
from channel_emulator.nodes.core import NodeEmulator
from spatial_csma.nodes.capture import CapturedEmulator
from spatial_csma.nodes.chip import chip_for
from spatial_csma.nodes.recorder import NodeRecorder
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.nodes.scenario.programs import refuse_python_routing
from spatial_csma.runtimes.factory import Chip, Factory


class NodeFactory(Factory):
    recorder_type = NodeRecorder
    scenario: NodeScenario

    def check(self, runtime: str) -> None:
        super().check(runtime)
        scenario, probes = self.scenario, self.probes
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

    def core(self, recorder: NodeRecorder) -> NodeEmulator:
        world, folder = self.scenario.world, recorder.folder if self.probes.pcap else None
        emulator = CapturedEmulator(world, folder) if folder else NodeEmulator(world)
        self.message_log(emulator, recorder.folder)
        recorder.attach(emulator)
        return emulator

    def chip(self) -> Chip:
        return chip_for(self.scenario)

    def is_over(self, core: NodeEmulator) -> bool:
        return core.now >= core.world.duration_us

    def progress(self, recorder: NodeRecorder) -> tuple[int, int, str]:
        return recorder.now // 10**6, math.ceil(self.scenario.settings.duration_s), "s"
