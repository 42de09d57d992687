"""A scenario file of nodes, with defaults and ranges. The emulator defines its own tables."""

from typing import Annotated

from pydantic import Field

from air_interface.fields import MAX_TEXT_LENGTH
from air_interface.nodes.calls import MAX_FLASH_BYTES
from channel_emulator.faults.schedule import MemberIds, Position
from channel_emulator.nodes.faults import AnyFault
from channel_emulator.nodes.settings import (
    ChannelNumber,
    ChannelSettings,
    Interval,
    RadioSettings,
    Seconds,
    TrafficSettings,
)
from channel_emulator.nodes.world import MAX_NODES
from channel_emulator.settings import Table
from spatial_csma.scenario.schema import (
    CBuild,
    ExternalAgent,
    FileName,
    Params,
    Placement,
    Settings,
)

MEASURED_S = 60.0

NodeId = str | int
OneLine = Annotated[str, Field(max_length=MAX_TEXT_LENGTH, pattern=r"^[^\n]*$")]


class NodesSettings(Table):
    """With neither `file` nor `count`, they are the nodes of the measurements or of the motion."""

    file: FileName | None = None
    """Any layout. Columns may hold each node's own keys (docs/nodes.md#where-the-nodes-are)."""
    count: Annotated[int, Field(ge=1, le=MAX_NODES)] | None = None
    """So many at random, at `layout.density`."""
    sink: NodeId | None = None
    """Where packets go, unless a node has its own `to`. If none has, it is the first node."""
    drift_ppm: Annotated[float, Field(ge=0, le=1e5)] = 0.0
    """Each clock's rate is drawn within plus or minus this. It starts at a random reading."""
    firmware: FileName | None = None
    """A stack, in place of a MAC and a routing (docs/firmware.md#contiki-ng-and-openthread)."""
    boot_spread_s: Annotated[float, Field(ge=0, le=1e3)] = 1.0
    """A Contiki-NG mote starts at random within this time of each boot. A `.csc` brings its own."""


class LayoutSettings(Placement):
    density: Annotated[float, Field(ge=1e-12, le=1e6)] = 0.002
    """Of `nodes.count`, in nodes per square metre."""


class MacSettings(Table):
    policy: str = "csma-ca"
    """A built-in MAC, `FILE.py:Class`, or `FILE.c`."""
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
    firmware: FileName | None = None
    """As `nodes.firmware`."""
    to: NodeId | None = None
    """Where their packets go. With "" they have none."""
    parent: NodeId | None = None
    """Their next hop, under the routing `static`."""
    interval_s: Interval | None = None
    """In place of `traffic.interval_s`."""
    tx_power_dbm: Annotated[float, Field(ge=-100, le=100)] | None = None
    """In place of `radio.tx_power_dbm`."""
    channel: ChannelNumber | None = None
    """In place of `radio.channel`."""

    @property
    def has_own_mac(self) -> bool:
        return "policy" in self.model_fields_set or self.routing is not None or self.external


class Typed(Table):
    """A line typed at a node's console."""

    node: NodeId | MemberIds | None = None
    """An id, or a list. By default it is typed at all."""
    at_s: Seconds = 0.0
    """When."""
    line: OneLine
    """Without its end."""
    every_boot: bool = False
    """Then `at_s` counts from each of the node's boots."""


class Expected(Table):
    """Text that a line of a console must have. Unmet, it is a violation, and the exit code is 1."""

    node: NodeId | MemberIds | None = None
    """An id, or a list of which each must print it. By default any node will do."""
    text: Annotated[OneLine, Field(min_length=1)]
    """Part of a line."""
    regex: bool = False
    """`text` is one of Python's regular expressions."""
    after_s: Seconds = 0.0
    """Earlier lines do not count."""
    by_s: Seconds | None = None
    """Nor do later ones. By default it is the run's end. A run that ends undecided fails."""
    never: bool = False
    """No such line may come."""


class Move(Table):
    """A node is put somewhere else on the map, and stays there."""

    node: NodeId
    """Its id."""
    at_s: Seconds = 0.0
    """When."""
    position: Position
    """In metres. Without a third number it keeps its height."""


class NodeBuild(CBuild):
    """From `clock_mhz` on, they are for the runtime `qemu`. A size is a macro of node_limits.h."""

    clock_mhz: Annotated[float, Field(gt=0, le=1e5)] = 64.0
    """At which a callback must meet its deadline."""
    deadline_us: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """For every callback but `setup`: by default the radio's turnaround."""
    max_packets: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """The queue: `traffic.buffer`, up to 1,024."""
    flash_bytes: Annotated[int, Field(ge=1, le=MAX_FLASH_BYTES)] | None = None
    """What `node_save` takes: 64."""
    request_bytes: Annotated[int, Field(ge=256, le=10**6)] | None = None
    """A `boot`, or a typed line: about 750."""
    response_bytes: Annotated[int, Field(ge=256, le=10**6)] | None = None
    """All calls of one event: 1,024."""
    settings_bytes: Annotated[int, Field(ge=64, le=10**5)] | None = None
    """The MAC's name and parameters: 224."""


class NodeSettings(Settings):
    duration_s: Annotated[Seconds, Field(ge=1e-6)] = MEASURED_S
    """Of simulated time. If `warm_up_s` is left out too, the warm-up is added to the default."""
    warm_up_s: Seconds | None = None
    """Packets born earlier are in no figure, and nor is what radios did until then. By default
    it is the longest `forms_in_s` of the MACs and routings in use."""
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
    expect: list[Expected] = Field(default_factory=list)
    move: list[Move] = Field(default_factory=list)
    firmware: NodeBuild = NodeBuild()

    file_keys = (
        "nodes.file",
        "layout.mobility",
        "channel.measurements",
        "channel.medium",
        "traffic.file",
    )
    exceptions_key = "node"
    rival_keys = {"nodes": ("file", "count"), "channel": ("measurements", "medium")}  # noqa: RUF012

    def expecting_by_its_end(self) -> list[Expected]:
        """With the end spelt out, so that a shorter run does not ask for more."""
        by_then = {"by_s": self.duration_s}
        return [
            each.model_copy(update=by_then)
            if each.by_s is None and not each.never and each.after_s < self.duration_s
            else each
            for each in self.expect
        ]
