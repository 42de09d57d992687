"""Each link is Cortex-M4 firmware in a QEMU of its own, joined to the emulator by its UART."""

import contextlib
import contextvars
from concurrent.futures import ThreadPoolExecutor

from air_interface.errors import InputError
from air_interface.joining import Failure, Response
from channel_emulator.lockstep.rounds import Responses, Round
from node_agent.agent.responder import Responder
from node_agent.boards.child import is_stall
from node_agent.debugging.debugged import Debugged
from spatial_csma.launch.children import Children
from spatial_csma.launch.host_limits import check_children
from spatial_csma.runtimes import inproc
from spatial_csma.runtimes.local_agents import LocalAgents
from spatial_csma.slotted.job import SlottedJob
from spatial_csma.slotted.qemu import report
from spatial_csma.slotted.qemu.images import images_for
from spatial_csma.slotted.qemu.machines import Machines, require_qemu
from spatial_csma.slotted.scenario.model import LinkScenario

_QEMU_BYTES = 45 * 10**6
_BUSY_AT_ONCE = 16


class _SideBySide(LocalAgents):
    """Most of an exchange is spent waiting for a UART, so the links of a round wait together."""

    def __init__(
        self, scenario: LinkScenario, machines: Machines, pool: ThreadPoolExecutor
    ) -> None:
        super().__init__(scenario, machines)
        self._pool = pool
        self._stalled = False

    def deliver(self, requests: Round) -> Responses:
        context = contextvars.copy_context()  # which holds the cap on output

        def handle(link: int) -> Response | None:
            if self._stalled:
                return None
            response = context.copy().run(self.responders[link].handle, requests[link])
            if type(response) is Failure and is_stall(response):
                self._stalled = True
            return response

        self._stalled = False
        responses = self._pool.map(handle, requests)
        return {link: got for link, got in zip(requests, responses, strict=True) if got}


def run(job: SlottedJob) -> None:
    scenario = job.scenario
    inproc.refuse_real_time(job)
    if scenario.external_agents:
        raise InputError("commands and devices need the runtime 'processes', not 'qemu'")
    require_qemu()
    check_children(scenario.world.links, _QEMU_BYTES)
    job.phase = "compiling"
    images = images_for(scenario)
    job.phase = "starting QEMU"
    with contextlib.ExitStack() as stack:
        machines = Machines(images, stack.enter_context(Children()), lambda: job.stop_cause)
        agents = _SideBySide(
            scenario, machines, stack.enter_context(ThreadPoolExecutor(_BUSY_AT_ONCE))
        )
        if (link := job.debugged) is not None:
            macs = stack.enter_context(contextlib.closing(Debugged(machines.start_halted)))
            agents.responders[link] = Responder(macs)
        try:
            inproc.run_steps(job, agents)
        finally:
            report.add_firmware(job, images.values())
