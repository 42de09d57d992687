"""One star of sensors, for our air of nodes and for Debian's ns-3 (star.cc)."""

import json
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from tests.support.nodes import nodes_scenario, star

_PAYLOAD_BYTES, _LEVEL_DBM = 50, -60
# Named here because Debian's pkg-config files ask for libraries that its package does not bring.
_LIBRARIES = "lr-wpan", "spectrum", "propagation", "mobility", "network", "core"


class Star(NamedTuple):
    sensors: int
    rate: float
    """Packets per second, of each sensor."""
    hidden: bool = False
    """The sensors do not hear one another."""

    def __str__(self) -> str:
        return f"{self.sensors}{' hidden' * self.hidden} at {self.rate:g}/s"

    def seconds_for(self, packets: int) -> float:
        return packets / self.sensors / self.rate

    def scenario(self, packets: int, seed: int = 1) -> dict[str, Any]:
        """It writes a file of levels into the working folder."""
        return nodes_scenario(
            star(self.sensors, self.hidden, _LEVEL_DBM),
            seed=seed,
            duration_s=self.seconds_for(packets),
            radio__payload_bytes=_PAYLOAD_BYTES,
            traffic__interval_s=1 / self.rate,
            traffic__buffer=10**9,
        )


class Outcome(NamedTuple):
    delivery: float
    delay_ms: float
    never_clear: float
    """The share of packets given up because the channel was busy."""

    @classmethod
    def of(cls, summary: dict[str, Any]) -> "Outcome":
        never_clear = summary["dropped"].get("channel-never-clear", 0) / summary["generated"]
        return cls(summary["delivery_ratio"], summary["delay_ms"]["mean"], never_clear)

    def misses(self, other: "Outcome", network: Star) -> list[str]:
        """The figures in which it is too far from the other."""
        share = 0.04 if network.hidden else 0.01
        allowed = Outcome(share, 0.1 * other.delay_ms, share)
        return [
            f"{name} is {own:.4f}, and not within {most:.4f} of {theirs:.4f}"
            for name, own, theirs, most in zip(self._fields, self, other, allowed, strict=True)
            if abs(own - theirs) > most
        ]


# Each with the packets that make chance small beside the tolerance.
STARS = {
    Star(1, 5): 2000,
    Star(10, 5): 5000,
    Star(20, 5): 8000,
    Star(20, 10): 25_000,
    Star(100, 1): 6000,
    Star(10, 5, hidden=True): 5000,
    Star(20, 5, hidden=True): 20_000,
}


class Ns3:
    def __init__(self, folder: Path) -> None:
        """Build the program there."""
        self._program = folder / "star"
        source = Path(__file__).with_suffix(".cc")
        command = ["g++", "-std=c++17", "-O2", "-o", self._program, source]
        needs = "the comparison with ns-3 needs the packages libns3-dev and g++"
        try:
            subprocess.run([*command, *(f"-lns3-{name}" for name in _LIBRARIES)], check=True)
        except (OSError, subprocess.CalledProcessError):
            raise RuntimeError(f"cannot build {source.name}; {needs}") from None

    def run(self, network: Star, packets: int, seed: int = 1) -> tuple[Outcome, float]:
        """With the processor seconds that it took, without start-up."""
        sensors, rate, hidden = network
        seconds = network.seconds_for(packets)
        words = sensors, rate, int(hidden), seconds, seed, _PAYLOAD_BYTES, -_LEVEL_DBM
        counts = json.loads(subprocess.check_output([self._program, *map(str, words)]))
        generated, delivered = counts["generated"], counts["delivered"]
        delay_ms, never_clear = counts["total_delay_ms"] / delivered, counts["never_clear"]
        return Outcome(delivered / generated, delay_ms, never_clear / generated), counts["cpu_s"]
