"""A scenario file of links, with defaults and ranges. The emulator defines its own tables."""

from typing import Annotated, Literal

from pydantic import Field

from channel_emulator.faults.schedule import MemberIds
from channel_emulator.settings import Length, Table
from channel_emulator.slotted.faults import AnyFault
from channel_emulator.slotted.settings import (
    ChannelSettings,
    RadioSettings,
    TimingSettings,
    TrafficSettings,
)
from spatial_csma.scenario.schema import (
    CBuild,
    ExternalAgent,
    FileName,
    Params,
    Placement,
    Settings,
)
from spatial_csma.site_files.layouts.choices import MAX_LINKS


class LayoutSettings(Placement):
    """Choose one of `file`, `links` and `side`.

    With none, the links are those of a measurement or motion file, or else the 15 of `paper`.
    """

    file: FileName | None = None
    """A layout file (docs/site.md#layouts)."""
    links: Annotated[int, Field(ge=1, le=MAX_LINKS)] | None = None
    """This many, uniform in a square sized for `density`."""
    side: Length | None = None
    """A Poisson process in a square with this side."""
    density: Annotated[float, Field(ge=1e-12, le=1e6)] = 0.1
    """Links per unit area."""
    wrap: bool | Length = False
    """Joins the square's opposite edges. For a file, give the side. Not with motion or
    measurements."""


LAYOUT_SOURCES = ("file", "links", "side")


class MacSettings(Table):
    policy: str = "spatial-csma"
    """A built-in name (docs/macs.md), `FILE.py:Class` or `FILE.c`."""
    updates: Literal["parallel", "single"] = "parallel"
    """Algorithm 2, or Algorithm 1 alone (docs/algorithm.md)."""
    weight: Literal["log", "loglog", "log1p"] = "log"
    """The function g(q)."""
    window: Annotated[int, Field(ge=2, le=1024)] = 16
    """W, the mini-slots of back-off."""
    access: Annotated[float, Field(gt=0, le=1)] | Literal["two-hop"] = "two-hop"
    """The chance to contend. 1.0 is the paper as printed."""
    activation_cost: Annotated[float, Field(ge=0, le=1e6)] | Literal["auto"] = 0.0
    """For Spatial CSMA in a crowd. 0 is the paper."""
    params: Params = Field(default_factory=dict)
    """Numbers, booleans, text and flat lists for the policy. One that it never names gets a
    warning."""


class AgentSettings(ExternalAgent, MacSettings):
    """Any key of `[mac]` that is set here replaces it for these links."""

    links: MemberIds
    """Their ids. A link may be in one table only."""

    def over(self, mac: MacSettings) -> MacSettings:
        own = self.model_dump(include=set(MacSettings.model_fields), exclude_unset=True)
        return mac.model_copy(update=own | {"params": mac.params | self.params})


class FirmwareSettings(CBuild):
    """From `clock_mhz` on, they are for the runtime `qemu`. A size is its macro of mac_limits.h."""

    clock_mhz: Annotated[float, Field(gt=0, le=1e5)] = 64.0
    """At which a callback must fit a mini-slot, of 320 us without `[radio]`."""
    max_neighbours: Annotated[int, Field(ge=1, le=500)] | None = None
    """Neighbours, or links lately heard: 32, or more if a link starts with more."""
    request_bytes: Annotated[int, Field(ge=256, le=10**6)] | None = None
    """A `welcome`, or all that one `listen` heard: 4,864, growing with the table."""
    response_bytes: Annotated[int, Field(ge=256, le=10**6)] | None = None
    """One step's frames or answers: 672, likewise."""
    settings_bytes: Annotated[int, Field(ge=64, le=10**5)] | None = None
    """`[mac]`, its parameters and the link's id: 224."""


class LinkSettings(Settings):
    slots: Annotated[int, Field(ge=1, le=2 * 10**9)] = 1000
    """The length of the run."""
    warm_up: Annotated[int, Field(ge=0, le=2 * 10**9)] | None = None
    """Slots left out of the figures (docs/experiments.md#a-warm-up)."""
    record_signal: bool = False
    """Adds each sender's signal and interference to the trace."""
    record_notes: bool = False
    """Stores what policies give to `radio.note`."""
    layout: LayoutSettings = LayoutSettings()
    channel: ChannelSettings = ChannelSettings()
    radio: RadioSettings | None = None
    traffic: TrafficSettings = TrafficSettings()
    mac: MacSettings = MacSettings()
    timing: TimingSettings = TimingSettings()
    firmware: FirmwareSettings = FirmwareSettings()
    agent: list[AgentSettings] = Field(default_factory=list)
    fault: list[Annotated[AnyFault, Field(discriminator="kind")]] = Field(default_factory=list)

    file_keys = ("layout.file", "layout.mobility", "channel.measurements", "traffic.file")
    exceptions_key = "agent"
    rival_keys = {"layout": LAYOUT_SOURCES, "traffic": ("rate", "packets_per_s")}  # noqa: RUF012
