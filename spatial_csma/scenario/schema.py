"""What the scenario files of every air have in common."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from air_interface.fields import Scalar
from channel_emulator.settings import Table, Timing
from spatial_csma.site_files.layouts.choices import Coincident

FORMAT_VERSION = 1
RANDOM_WAYPOINT = "random-waypoint"
Seed = Annotated[int, Field(ge=0, le=2**63 - 1)]
Speed = Annotated[float, Field(ge=1e-6, le=1e6)]
WAYPOINT_KEYS = {"mobility", "speed", "pause_s"}
FileName = Annotated[str, Field(min_length=1)]
Params = dict[str, Scalar | Annotated[list[Scalar], Field(max_length=4096)]]


class Placement(Table):
    """The keys of [layout] that every air has."""

    scale: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    coincident: Coincident = "refuse"
    seed: Seed | None = None
    mobility: Literal["random-waypoint"] | FileName | None = None
    speed: Speed | Annotated[list[Speed], Field(min_length=2, max_length=2)] = Field(
        default_factory=lambda: [0.5, 1.5]
    )
    pause_s: Annotated[float, Field(ge=0, le=1e9)] = 0.0


class ExternalAgent(Table):
    """The keys with which something other than our own agent runs a member."""

    command: (
        Annotated[list[Annotated[str, Field(pattern=r"^[^\x00]*$")]], Field(min_length=1)] | None
    ) = None
    directory: str | None = None
    device: bool = False

    @property
    def external(self) -> bool:
        return self.device or self.command is not None


class Settings(Table):
    format_version: Annotated[int, Field(ge=1)] = FORMAT_VERSION
    seed: Seed = 1
    layout: Placement = Placement()
    timing: Timing = Timing()

    file_keys: ClassVar[tuple[str, ...]]
    """Those that name a file, which is found from the scenario's folder."""
    exceptions_key: ClassVar[str]
    """The list of tables that gives some members other keys."""
    rival_keys: ClassVar[Mapping[str, tuple[str, ...]]]
    """By table, keys of which one is enough, so that an override of one replaces the others."""
