"""One run in progress: what a runtime is given, and what the caller's thread can watch."""

import contextlib
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

from air_interface.broker import Broker
from air_interface.errors import RunError
from channel_emulator.slotted.core import Emulator
from node_agent.agent.output import CUT, most_output
from node_agent.agent.user_lines import BUSY_AT
from spatial_csma.debugging.probes import Probes
from spatial_csma.launch.logs import FULL_LOGS, TAIL_BYTES
from spatial_csma.live.session import LiveSession
from spatial_csma.slotted.diagnosis.health import warning
from spatial_csma.slotted.recorder import Recorder
from spatial_csma.slotted.scenario.model import Scenario

AGENTS_LOG = "agents.log"


@dataclass
class Job:
    scenario: Scenario
    folder: Path | None
    recorder: Recorder
    broker: Broker | None
    run_name: str | None = None
    probes: Probes = field(default_factory=Probes)
    live: LiveSession | None = None
    phase: str = "starting"
    stop_cause: str | None = None
    """Set from another thread or a signal handler, to end the run."""
    abandoned: bool = False
    """The run has ended without the runtime's thread, which must record nothing more."""
    _logged: int = field(default=0, init=False)
    _held_since: float | None = field(default=None, init=False)

    @property
    def debugged(self) -> int | None:
        name = self.probes.debug_link
        return None if name is None else self.scenario.world.layout.numbers[name]

    def new_emulator(self) -> Emulator:
        emulator = Emulator(self.scenario.world)
        emulator.record_signal = self.scenario.settings.record_signal
        emulator.explain = self.scenario.settings.record_notes
        if self.folder:
            self.probes.attach(emulator, self.folder)
        if self.live:
            self.live.view.attach(emulator)
        return emulator

    def before_slot(self, emulator: Emulator) -> float:
        """Zero if the next slot may begin, or else the seconds to sleep before asking again."""
        self.raise_if_stopped()
        if self.live is None:
            return 0.0
        wait_s = self.live.director.wait_s()
        now = time.perf_counter()  # a sleep lasts longer than was asked, so it is measured
        if self._held_since is not None:
            self.recorder.skip(now - self._held_since)
        self._held_since = now if wait_s else None
        if not wait_s and self.live.apply_actions(emulator):
            self.recorder.amend(self.scenario.with_faults(emulator.faults.faults))
        return wait_s

    def warn_of_external_agents(self, instead: str) -> None:
        if links := [self.scenario.link_ids[link] for link in self.scenario.external_agents]:
            message = f"this runtime starts no command and waits for no device; {instead}"
            self.recorder.warnings.append(warning("agents", message, links=links))

    def raise_if_stopped(self, clue: str = "") -> None:
        """A clue is passed on if it says where a policy had stalled."""
        if self.stop_cause:
            raise RunError(f"{self.stop_cause}; {clue}" if BUSY_AT in clue else self.stop_cause)

    def keep_output(self, link: int, output: str) -> None:
        """Append to the run's log, which exists only if some agent printed something."""
        if not output:
            return
        prefix = f"[{self.scenario.link_ids[link]}] "
        text = prefix + output.removesuffix("\n").replace("\n", f"\n{prefix}") + "\n"
        room = max(FULL_LOGS * most_output() - self._logged, 0)
        if len(text) > room + TAIL_BYTES:
            text = text[:room] + CUT + text[-TAIL_BYTES:]
        self._logged += len(text)
        if self.folder is None:  # a sweep keeps what its points print
            sys.stdout.write(text)
            return
        with (
            contextlib.suppress(OSError),
            (self.folder / AGENTS_LOG).open("a", encoding="utf-8") as log,
        ):
            log.write(text)
