"""What the user asked to have logged, captured or debugged, attached to a run's emulator."""

from dataclasses import dataclass
from pathlib import Path

from air_interface.errors import InputError, quoted, suggest
from channel_emulator.slotted.core import Emulator
from spatial_csma.debugging.message_log import MessageLog
from spatial_csma.slotted.capture import Capture
from spatial_csma.slotted.scenario.model import Scenario


@dataclass(frozen=True)
class Probes:
    log_links: tuple[str, ...] = ()
    log_slots: tuple[int, ...] = ()
    pcap: bool = False
    debug_link: str | None = None

    def __bool__(self) -> bool:
        return bool(self.log_links or self.log_slots or self.pcap or self.debug_link)

    def check(self, scenario: Scenario) -> None:
        debugged = [] if self.debug_link is None else [self.debug_link]
        for flag, links in (("--log-link", self.log_links), ("--debug-link", debugged)):
            for link in links:
                if link not in scenario.link_ids:
                    hint = suggest(link, scenario.link_ids)
                    raise InputError(f"{flag}: the layout has no link {quoted(link)}; {hint}")
        if debugged and scenario.settings.timing.mode == "realtime":
            raise InputError("--debug-link needs timing.mode = 'lockstep': a clock would not wait")
        if debugged and not scenario.distributed:
            raise InputError("--debug-link: max-weight decides centrally, and a link runs nothing")
        for slot in self.log_slots:
            if slot >= scenario.settings.slots:
                raise InputError(
                    f"--log-slot {slot}: the last slot is {scenario.settings.slots - 1}"
                )

    def attach(self, emulator: Emulator, folder: Path) -> None:
        layout = emulator.world.layout
        if self.log_links or self.log_slots:
            links = {layout.numbers[name] for name in self.log_links}
            log = MessageLog(folder, layout.ids, links, self.log_slots)
            emulator.rounds.tap = log.add
            emulator.observers.append(log.add_sleepers)
        if self.pcap:
            capture = Capture(folder, emulator.world)
            emulator.observers.append(
                lambda record: capture.add(record, emulator.mini_slots, emulator.slot_s)
            )
