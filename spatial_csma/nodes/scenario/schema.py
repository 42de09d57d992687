"""A scenario file of nodes, with defaults and ranges. The emulator defines its own tables."""

from typing import Annotated

from pydantic import Field

from air_interface.fields import MAX_TEXT_LENGTH
from channel_emulator.faults.schedule import MemberIds
from channel_emulator.nodes.faults import AnyFault
from channel_emulator.nodes.settings import (
    ChannelSettings,
    Interval,
    RadioSettings,
    Seconds,
    TrafficSettings,
)
from channel_emulator.nodes.world import MAX_NODES
from channel_emulator.settings import Table
from spatial_csma.scenario.schema import ExternalAgent, FileName, Params, Placement, Settings

NodeId = str | int
OneLine = Annotated[str, Field(max_length=MAX_TEXT_LENGTH, pattern=r"^[^\n]*$")]


class NodesSettings(Table):
    """With neither `file` nor `count`, they are the nodes of the measurements or of the motion."""

    file: FileName | None = None
    """Any layout. It may have the columns `to`, `parent`, `interval_s` and `tx_power_dbm`."""
    count: Annotated[int, Field(ge=1, le=MAX_NODES)] | None = None
    """So many at random, at `layout.density`."""
    sink: NodeId | None = None
    """Where packets go, unless a node has its own `to`. If none has, it is the first node."""
    drift_ppm: Annotated[float, Field(ge=0, le=1e5)] = 0.0
    """Each clock's rate is drawn within plus or minus this. It starts at a random reading."""


class LayoutSettings(Placement):
    density: Annotated[float, Field(ge=1e-12, le=1e6)] = 0.002
    """Of `nodes.count`, in nodes per square metre."""


class MacSettings(Table):
    policy: str = "csma-ca"
    """A built-in MAC, or `FILE.py:Class`."""
    params: Params = Field(default_factory=dict)
    """The MAC's own settings."""


class RoutingSettings(Table):
    policy: str = "direct"
    """A built-in routing, or `FILE.py:Class`."""
    params: Params = Field(default_factory=dict)
    """The routing's own settings."""


class SomeNodes(ExternalAgent, MacSettings):
    """Other keys for some nodes. Those of [mac] count only where they are set here."""

    ids: MemberIds
    """The nodes."""
    routing: RoutingSettings | None = None
    """As [routing]."""
    to: NodeId | None = None
    """Where their packets go. With "" they have none."""
    parent: NodeId | None = None
    """Their next hop, under the routing `static`."""
    interval_s: Interval | None = None
    """In place of `traffic.interval_s`."""
    tx_power_dbm: Annotated[float, Field(ge=-100, le=100)] | None = None
    """In place of `radio.tx_power_dbm`."""


class Typed(Table):
    """A line typed at a node's console."""

    node: NodeId
    """Its id."""
    at_s: Seconds = 0.0
    """When."""
    line: OneLine
    """Without its end."""


class NodeSettings(Settings):
    duration_s: Annotated[Seconds, Field(ge=1e-6)] = 60.0
    """Of simulated time."""
    warm_up_s: Seconds = 0.0
    """Packets born earlier are in no figure, and nor is what radios did until then."""
    nodes: NodesSettings = NodesSettings()
    layout: LayoutSettings = LayoutSettings()
    radio: RadioSettings = RadioSettings()
    channel: ChannelSettings = ChannelSettings()
    traffic: TrafficSettings = TrafficSettings()
    mac: MacSettings = MacSettings()
    routing: RoutingSettings = RoutingSettings()
    node: list[SomeNodes] = Field(default_factory=list)
    fault: list[Annotated[AnyFault, Field(discriminator="kind")]] = Field(default_factory=list)
    serial: list[Typed] = Field(default_factory=list)

    file_keys = ("nodes.file", "layout.mobility", "channel.measurements", "traffic.file")
    exceptions_key = "node"
    rival_keys = {"nodes": ("file", "count")}  # noqa: RUF012
