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
from spatial_csma.scenario.schema import ExternalAgent, FileName, Params, Placement, Settings
from spatial_csma.site_files.layouts.choices import MAX_LINKS


class LayoutSettings(Placement):
    file: FileName | None = None
    links: Annotated[int, Field(ge=1, le=MAX_LINKS)] | None = None
    side: Length | None = None
    density: Annotated[float, Field(ge=1e-12, le=1e6)] = 0.1
    wrap: bool | Length = False


LAYOUT_SOURCES = ("file", "links", "side")


class MacSettings(Table):
    policy: str = "spatial-csma"
    updates: Literal["parallel", "single"] = "parallel"
    weight: Literal["log", "loglog", "log1p"] = "log"
    window: Annotated[int, Field(ge=2, le=1024)] = 16
    access: Annotated[float, Field(gt=0, le=1)] | Literal["two-hop"] = "two-hop"
    activation_cost: Annotated[float, Field(ge=0, le=1e6)] | Literal["auto"] = 0.0
    params: Params = Field(default_factory=dict)


class AgentSettings(ExternalAgent, MacSettings):
    """The keys of [mac] count only where they are set here."""

    links: MemberIds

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


class LinkSettings(Settings):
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

    file_keys = ("layout.file", "layout.mobility", "channel.measurements", "traffic.file")
    exceptions_key = "agent"
    rival_keys = {"layout": LAYOUT_SOURCES}  # noqa: RUF012
