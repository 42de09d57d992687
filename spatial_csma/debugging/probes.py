"""What the user asked to have logged, captured or debugged."""

from dataclasses import dataclass

from air_interface.errors import InputError
from channel_emulator.world import World


@dataclass(frozen=True)
class Probes:
    log_links: tuple[str, ...] = ()
    log_slots: tuple[int, ...] = ()
    pcap: bool = False
    debug_link: str | None = None

    def __bool__(self) -> bool:
        return bool(self.log_links or self.log_slots or self.pcap or self.debug_link)

    def check(self, world: World) -> None:
        for name in self.log_links:
            world.number_of(name, f"--log-{world.noun}")
        if self.debug_link is not None:
            world.number_of(self.debug_link, f"--debug-{world.noun}")
            if world.deadline_ms:
                raise InputError(
                    f"--debug-{world.noun} needs timing.mode = 'lockstep': a clock would not wait"
                )
