"""Everything that decides a run of nodes, as the emulator needs it. Nodes go by number."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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


class TypedLine(NamedTuple):
    time: int
    node: int
    line: str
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
    typed: Sequence[TypedLine] = ()
    """Lines of one time are typed in this order."""

    @property
    def needed_features(self) -> Mapping[str, str]:
        return {NODES: "this is a run of nodes, not of links"}
