"""One run in progress: what a runtime is given, and what the caller's thread can watch."""

import contextlib
import sys
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from air_interface.broker import Broker
from air_interface.errors import InputError, RunError
from channel_emulator.lockstep.core import Core
from node_agent.agent.output import CUT, most_output
from node_agent.agent.user_lines import BUSY_AT
from spatial_csma.debugging.message_log import MessageLog
from spatial_csma.debugging.probes import Probes
from spatial_csma.launch.logs import FULL_LOGS, TAIL_BYTES
from spatial_csma.live.session import LiveSession
from spatial_csma.results.recorder import Recorder
from spatial_csma.runtimes.chip import Chip
from spatial_csma.runtimes.local_agents import LocalAgents, catalogue_of
from spatial_csma.scenario.model import Scenario

AGENTS_LOG = "agents.log"


@dataclass
class Job(ABC):
    """Each air has a subclass, which makes its core and its recorder."""

    recorder_type: ClassVar[type[Recorder]]

    scenario: Scenario
    folder: Path | None
    recorder: Recorder
    broker: Broker | None = None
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

    @classmethod
    def check(cls, scenario: Any, runtime: str, probes: Probes) -> None:
        """Refuse what cannot be run like this, before any folder is made."""
        probes.check(scenario.world)
        if scenario.external_agents and runtime in ("inproc", "qemu", "docker"):
            raise InputError(
                f"{scenario.world.named(min(scenario.external_agents))} has a command or is a "
                f"device, which needs the runtime 'processes', not {runtime!r}"
            )

    @abstractmethod
    def make_core(self) -> Core[Any]: ...

    @abstractmethod
    def is_over(self, core: Any) -> bool: ...

    @abstractmethod
    def progress(self) -> tuple[int, int, str]:
        """How much is done, of how much, and in what unit."""

    @abstractmethod
    def chip(self) -> Chip:
        """For the runtime `qemu`."""

    def local_agents(self) -> LocalAgents:
        return LocalAgents(self.scenario, catalogue_of(self.scenario, lambda: self.stop_cause))

    def note_on_size(self) -> str | None:
        """If a message may be too large for somebody else's broker."""
        return None

    @property
    def debugged(self) -> int | None:
        name = self.probes.debug_link
        return None if name is None else self.scenario.world.numbers[name]

    def new_core(self) -> Core[Any]:
        core = self.make_core()
        if self.live:
            self.live.view.attach(core)
        return core

    def log_messages(self, core: Core[Any]) -> MessageLog | None:
        """If the user asked for that."""
        names, steps = self.probes.log_links, self.probes.log_slots
        if not (self.folder and (names or steps)):
            return None
        return MessageLog(self.folder, core, {core.world.numbers[name] for name in names}, steps)

    def before_step(self, core: Any) -> float:
        """Zero if the next step may begin, or else the seconds to sleep before asking again."""
        self.raise_if_stopped()
        if self.live is None:
            return 0.0
        wait_s = self.live.wait_s()
        now = time.perf_counter()  # a sleep lasts longer than was asked, so it is measured
        if self._held_since is not None:
            self.recorder.skip(now - self._held_since)
        self._held_since = now if wait_s else None
        if not wait_s and (amended := self.live.apply_actions()):
            self.recorder.amend(amended)
        return wait_s

    def raise_if_stopped(self, clue: str = "") -> None:
        """A clue is passed on if it says where a policy had stalled."""
        if self.stop_cause:
            raise RunError(f"{self.stop_cause}; {clue}" if BUSY_AT in clue else self.stop_cause)

    def keep_output(self, member: int, output: str) -> None:
        """Append to the run's log, which exists only if some agent printed something."""
        if not output:
            return
        prefix = f"[{self.scenario.world.ids[member]}] "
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
