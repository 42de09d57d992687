"""The keys of a scenario of links. The emulator defines the tables that it reads itself."""

from typing import Annotated, Literal

from pydantic import Field

from channel_emulator.faults.base import MemberIds
from channel_emulator.settings import Length, Table
from channel_emulator.slotted.faults.kinds import AnyFault
from channel_emulator.slotted.settings import (
    ChannelSettings,
    RadioSettings,
    TimingSettings,
    TrafficSettings,
)
from spatial_csma.scenario.schema import (
    CBuild,
    Density,
    ExternalAgent,
    FileName,
    Params,
    Placement,
    Settings,
    numbered,
)
from spatial_csma.site_files.layouts.choices import MAX_LINKS


class LayoutSettings(Placement):
    """Choose one of `file`, `links` and `side`.

    With none, the links come from the measurements or the motion file, or are the 15 of `paper`.
    """

    file: FileName | None = None
    """The name of a layout file (docs/site.md#layouts)."""
    links: Annotated[int, Field(ge=1, le=MAX_LINKS)] | None = None
    """The number of links to place uniformly at random, in a square sized for `density`."""
    side: Length | None = None
    """The side of a square in which a Poisson point process places the links."""
    density: Density = 0.1
    """The number of links per unit area, in a random layout."""
    wrap: bool | Length = False
    """If true, the square's opposite edges are joined into a torus. With a layout file, give the
    square's side instead. It cannot be combined with motion or measurements."""


LAYOUT_SOURCES = ("file", "links", "side")


class MacSettings(Table):
    policy: str = "spatial-csma"
    """The MAC: a built-in name (docs/macs.md), `FILE.py:Class` or `FILE.c`."""
    updates: Literal["parallel", "single"] = "parallel"
    """Many links update in a slot, as in Algorithm 2, or only one does (docs/algorithm.md)."""
    weight: Literal["log", "loglog", "log1p"] = "log"
    """The function g(q) that turns a queue length into a weight."""
    window: Annotated[int, Field(ge=2, le=1024)] = 16
    """The contention window W, in mini-slots."""
    access: Annotated[float, Field(gt=0, le=1)] | Literal["two-hop"] = "two-hop"
    """The probability that a link contends in a slot. The paper as printed uses 1.0."""
    activation_cost: Annotated[float, Field(ge=0, le=1e6)] | Literal["auto"] = 0.0
    """A penalty for switching on, which Spatial CSMA needs in dense layouts. The paper has none."""
    params: Params = Field(default_factory=dict)
    """The policy's own parameters: numbers, booleans, text and flat lists. A parameter that the
    policy never names gets a warning."""


class AgentSettings(ExternalAgent, MacSettings):
    """Any key of `[mac]` that is set here replaces it for these links."""

    links: MemberIds
    """The ids of the links that this table applies to. A link may be in one table only."""

    def over(self, mac: MacSettings) -> MacSettings:
        own = self.model_dump(include=set(MacSettings.model_fields), exclude_unset=True)
        return mac.model_copy(update=own | {"params": mac.params | self.params})


class FirmwareSettings(CBuild):
    """The keys from `clock_mhz` on apply only in `qemu`. Each size sets a macro of mac_limits.h."""

    clock_mhz: Annotated[float, Field(gt=0, le=1e5)] = 64.0
    """The CPU clock at which a callback must fit a mini-slot, which is 320 us without `[radio]`."""
    max_neighbours: Annotated[int, Field(ge=1, le=500)] | None = None
    """The size of the neighbour table. By default it is 32, or more if a link starts with more."""
    request_bytes: Annotated[int, Field(ge=256, le=10**6)] | None = None
    """The buffer for a `welcome`, or for all that one `listen` heard. By default it is 4,864, and
    grows with the neighbour table."""
    response_bytes: Annotated[int, Field(ge=256, le=10**6)] | None = None
    """The buffer for one step's frames or answers. By default it is 672, and grows likewise."""
    settings_bytes: Annotated[int, Field(ge=64, le=10**5)] | None = None
    """The buffer for `[mac]`, its parameters and the link's id. By default it is 224."""


class LinkSettings(Settings):
    slots: Annotated[int, Field(ge=1, le=2 * 10**9)] = 1000
    """The length of the run."""
    warm_up: Annotated[int, Field(ge=0, le=2 * 10**9)] | None = None
    """The number of initial slots that the figures leave out (docs/experiments.md#a-warm-up)."""
    record_signal: bool = False
    """If true, the trace also has each sender's signal and interference."""
    record_notes: bool = False
    """If true, the run stores the values that policies pass to `radio.note`."""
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
    groups_key = "agent"
    rival_keys = {"layout": LAYOUT_SOURCES, "traffic": ("rate", "packets_per_s")}  # noqa: RUF012

    @property
    def macs(self) -> dict[str, MacSettings]:
        """[mac] under the key "mac", and what each [[agent]] table makes of it under its own."""
        agents = numbered("agent", self.agent).items()
        return {"mac": self.mac} | {key: agent.over(self.mac) for key, agent in agents}
