"""The whole scenario file, with defaults and ranges. The emulator defines its own tables."""

from typing import Annotated, Literal

from pydantic import Field

from air_interface.slotted.messages import Scalar
from channel_emulator.settings import (
    ChannelSettings,
    Length,
    RadioSettings,
    Table,
    TimingSettings,
    TrafficSettings,
)
from channel_emulator.slotted.faults import AnyFault
from channel_emulator.slotted.faults.base import LinkIds

FORMAT_VERSION = 1
MAX_LINKS = 100_000

Seed = Annotated[int, Field(ge=0, le=2**63 - 1)]
Speed = Annotated[float, Field(ge=1e-6, le=1e6)]
Coincident = Literal["refuse", "merge", "spread"]
RANDOM_WAYPOINT = "random-waypoint"


class LayoutSettings(Table):
    file: Annotated[str, Field(min_length=1)] | None = None
    scale: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    coincident: Coincident = "refuse"
    links: Annotated[int, Field(ge=1, le=MAX_LINKS)] | None = None
    side: Length | None = None
    density: Annotated[float, Field(ge=1e-12, le=1e6)] = 0.1
    seed: Seed | None = None
    wrap: bool | Length = False
    mobility: Literal["random-waypoint"] | Annotated[str, Field(min_length=1)] | None = None
    speed: Speed | Annotated[list[Speed], Field(min_length=2, max_length=2)] = Field(
        default_factory=lambda: [0.5, 1.5]
    )
    pause_s: Annotated[float, Field(ge=0, le=1e9)] = 0.0


LAYOUT_SOURCES = ("file", "links", "side")
WAYPOINT_KEYS = {"mobility", "speed", "pause_s"}


class MacSettings(Table):
    policy: str = "spatial-csma"
    updates: Literal["parallel", "single"] = "parallel"
    weight: Literal["log", "loglog", "log1p"] = "log"
    window: Annotated[int, Field(ge=2, le=1024)] = 16
    access: Annotated[float, Field(gt=0, le=1)] | Literal["two-hop"] = "two-hop"
    activation_cost: Annotated[float, Field(ge=0, le=1e6)] | Literal["auto"] = 0.0
    params: dict[str, Scalar | Annotated[list[Scalar], Field(max_length=4096)]] = Field(
        default_factory=dict
    )


class AgentSettings(MacSettings):
    """The keys of [mac] count only where they are set here."""

    links: LinkIds
    command: (
        Annotated[list[Annotated[str, Field(pattern=r"^[^\x00]*$")]], Field(min_length=1)] | None
    ) = None
    directory: str | None = None
    device: bool = False

    @property
    def external(self) -> bool:
        return self.device or self.command is not None

    def over(self, mac: MacSettings) -> MacSettings:
        own = self.model_dump(include=set(MacSettings.model_fields), exclude_unset=True)
        return mac.model_copy(update=own | {"params": mac.params | self.params})


class FirmwareSettings(Table):
    """All but `sanitize` is for the runtime `qemu`. A size is its macro of mac_limits.h."""

    sanitize: bool = False
    clock_mhz: Annotated[float, Field(gt=0, le=1e5)] = 64.0
    max_neighbours: Annotated[int, Field(ge=1, le=500)] | None = None
    request_bytes: Annotated[int, Field(ge=256, le=10**6)] | None = None
    response_bytes: Annotated[int, Field(ge=256, le=10**6)] | None = None
    settings_bytes: Annotated[int, Field(ge=64, le=10**5)] | None = None


class Settings(Table):
    format_version: Annotated[int, Field(ge=1)] = FORMAT_VERSION
    seed: Seed = 1
    slots: Annotated[int, Field(ge=1, le=2 * 10**9)] = 1000
    warm_up: Annotated[int, Field(ge=0, le=2 * 10**9)] | None = None
    record_signal: bool = False
    record_notes: bool = False
    layout: LayoutSettings = LayoutSettings()
    channel: ChannelSettings = ChannelSettings()
    radio: RadioSettings | None = None
    traffic: TrafficSettings = TrafficSettings()
    mac: MacSettings = MacSettings()
    timing: TimingSettings = TimingSettings()
    firmware: FirmwareSettings = FirmwareSettings()
    agent: list[AgentSettings] = Field(default_factory=list)
    fault: list[Annotated[AnyFault, Field(discriminator="kind")]] = Field(default_factory=list)
