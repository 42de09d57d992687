"""What the user asked to have logged or captured, attached to a run's emulator."""

from dataclasses import dataclass
from pathlib import Path

from air_interface.errors import InputError, quoted, suggest
from channel_emulator.core import Emulator
from spatial_csma.debugging.capture import Capture
from spatial_csma.debugging.message_log import MessageLog
from spatial_csma.scenario.model import Scenario


@dataclass(frozen=True)
class Probes:
    log_links: tuple[str, ...] = ()
    log_slots: tuple[int, ...] = ()
    pcap: bool = False

    def __bool__(self) -> bool:
        return bool(self.log_links or self.log_slots or self.pcap)

    def check(self, scenario: Scenario) -> None:
        for link in self.log_links:
            if link not in scenario.link_ids:
                hint = suggest(link, scenario.link_ids)
                raise InputError(f"--log-link: the layout has no link {quoted(link)}; {hint}")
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
