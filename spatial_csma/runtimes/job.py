"""One run in progress: what a runtime is given, and what the caller's thread can watch."""

from dataclasses import dataclass
from pathlib import Path

from air_interface.broker import Broker
from air_interface.errors import RunError
from spatial_csma.results.recorder import Recorder
from spatial_csma.scenario.model import Scenario


@dataclass
class Job:
    scenario: Scenario
    folder: Path
    recorder: Recorder
    broker: Broker | None
    phase: str = "starting"
    stop_cause: str | None = None
    """Set from another thread or a signal handler, to end the run."""

    def raise_if_stopped(self) -> None:
        if self.stop_cause:
            raise RunError(self.stop_cause)
