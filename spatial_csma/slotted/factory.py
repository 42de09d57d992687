"""Makes the parts of a run of links."""

from collections.abc import Callable

from air_interface import codec
from air_interface.errors import InputError
from air_interface.wording import quoted
from channel_emulator.lockstep.core import Responses, Round
from channel_emulator.slotted.core import SlotEmulator
from channel_emulator.slotted.knowledge import MessageBuilder
from node_agent.catalogue import Catalogue
from spatial_csma.runtimes import SHARED_RUNTIMES
from spatial_csma.runtimes.factory import Chip, Factory
from spatial_csma.runtimes.job import Job
from spatial_csma.runtimes.local_agents import LocalAgents
from spatial_csma.slotted.capture import Capture
from spatial_csma.slotted.chip import chip_for
from spatial_csma.slotted.recorder import SlotRecorder
from spatial_csma.slotted.scenario.model import LinkScenario
from spatial_csma.slotted.theory.max_weight import MAX_WEIGHT, CentrallyScheduled, MaxWeight

_COMMON_MESSAGE_LIMIT = 128_000  # hosted brokers' usual limit, less room for a topic


class CentralScheduler(LocalAgents):
    """The agents under max-weight, whose decisions a central scheduler replaces."""

    def __init__(self, scenario: LinkScenario) -> None:
        catalogue = Catalogue()
        catalogue.add(MAX_WEIGHT, CentrallyScheduled)
        super().__init__(scenario, catalogue)
        self._centre = MaxWeight(scenario.world)

    def deliver(self, requests: Round) -> Responses:
        responses = super().deliver(requests)
        self._centre.overrule(requests, responses)
        return responses


class LinkJob(Job):
    """The types in a job of links, for the kernel."""

    scenario: LinkScenario
    recorder: SlotRecorder


class LinkFactory(Factory):
    recorder_type = SlotRecorder
    runtimes = SHARED_RUNTIMES | {"kernel": f"{__package__}.kernel"}
    scenario: LinkScenario

    def check(self, runtime: str) -> None:
        super().check(runtime)
        scenario, probes = self.scenario, self.probes
        if not scenario.distributed and runtime not in ("inproc", "replay"):
            raise InputError(
                "max-weight is a central reference and not distributed, "
                "so it needs --runtime inproc"
            )
        if probes.debug_link is not None and not scenario.distributed:
            raise InputError("--debug-link: max-weight decides centrally, and a link runs nothing")
        for slot in probes.log_slots:
            if slot > (last := scenario.settings.slots - 1):
                raise InputError(f"--log-slot {slot}: the last slot is {last}")

    def core(self, recorder: SlotRecorder) -> SlotEmulator:
        emulator = SlotEmulator(self.scenario.world)
        emulator.record_signal = self.scenario.settings.record_signal
        emulator.explain = self.scenario.settings.record_notes
        if log := self.message_log(emulator, recorder.folder):
            # A sleeping link has no messages, which would look like a gap in the log.
            emulator.observers.append(lambda record: log.add_remark(record.asleep, "sleeps"))
        if recorder.folder and self.probes.pcap:
            capture = Capture(recorder.folder, emulator.world)
            emulator.observers.append(
                lambda record: capture.add(record, emulator.mini_slots, emulator.slot_s)
            )
        return emulator

    def chip(self) -> Chip:
        return chip_for(self.scenario)

    def is_over(self, core: SlotEmulator) -> bool:
        return core.steps >= self.scenario.settings.slots

    def progress(self, recorder: SlotRecorder) -> tuple[int, int, str]:
        return recorder.steps, self.scenario.settings.slots, "slots"

    def local_agents(self, give_up: Callable[[], object]) -> LocalAgents:
        if self.scenario.distributed:
            return super().local_agents(give_up)
        return CentralScheduler(self.scenario)

    def size_warning(self) -> str | None:
        welcome = MessageBuilder(self.scenario.world).largest_welcome()
        if (size := len(codec.encode(welcome))) <= _COMMON_MESSAGE_LIMIT:
            return None
        return (
            f"link {quoted(welcome.name)} has {len(welcome.neighbours)} neighbours, so the broker "
            f"must allow a message of {size:,} bytes, and many hosted ones stop at 128 KB"
        )
