"""Everything that decides a run of nodes, as the emulator needs it. Nodes go by number."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from air_interface.joining import Setting
from air_interface.nodes.messages import NODES
from channel_emulator.nodes.deployment import Deployment
from channel_emulator.nodes.faults.base import NodeFault
from channel_emulator.nodes.settings import TrafficSettings

MAX_NODES = 5000


class Program(NamedTuple):
    """What a node's agent is told to run. The emulator never looks inside."""

    mac: dict[str, Setting]
    routing: dict[str, Setting]
    routes: tuple[tuple[int, int], ...] = ()


class Return(NamedTuple):
    """A node that was removed is added again."""

    time: int
    program: Program
    keeps_flash: bool


class NodeInput(NamedTuple):
    """A typed line, bytes for the serial port, or the name and the new value of an input."""

    time: int
    node: int
    given: str | bytes | tuple[str, int]
    after_each_boot: bool = False
    """Whether the line is typed after each boot, with `time` counted from the boot."""


@dataclass(frozen=True, eq=False, kw_only=True)
class NodeWorld(Deployment):
    noun = "node"

    duration_us: int
    warm_up_us: int = 0
    traffic: TrafficSettings
    programs: Sequence[Program]
    destinations: Sequence[int | None]
    intervals_s: Sequence[float]
    sink: int | None = None
    drift_ppm: float = 0.0
    faults: Sequence[NodeFault] = ()
    arrivals: Sequence[tuple[int, int, int]] | None = None
    """Each packet's time, origin and destination, by time. They replace the traffic model."""
    inputs: Sequence[NodeInput] = ()
    """Inputs of one time are given in this order."""
    returns: Mapping[int, Sequence[Return]] = field(default_factory=dict)
    """Each node's returns, by time. A fault in `faults` keeps it away before each."""

    @property
    def needed_features(self) -> Mapping[str, str]:
        return {NODES: "this is a run of nodes, not of links"}
