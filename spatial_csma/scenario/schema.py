"""What the scenario files of every air have in common."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from air_interface.fields import Scalar
from channel_emulator.settings import Table, Timing
from spatial_csma.site_files.layouts.choices import Coincident

FORMAT_VERSION = 2
"""Of scenarios, runs and sweeps. results/migration.py knows the earlier ones."""
RANDOM_WAYPOINT = "random-waypoint"
Seed = Annotated[int, Field(ge=0, le=2**63 - 1)]
Speed = Annotated[float, Field(ge=1e-6, le=1e6)]
WAYPOINT_KEYS = {"mobility", "speed", "pause_s"}
FileName = Annotated[str, Field(min_length=1)]
Macro = Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]
MacroText = Annotated[str, Field(pattern=r"^[^\x00\n]*$")]
Params = dict[str, Scalar | Annotated[list[Scalar], Field(max_length=4096)]]


class Placement(Table):
    """The keys of [layout] that every air has."""

    scale: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    """The metres in a unit of `file`. Not for maps or motion files."""
    coincident: Coincident = "refuse"
    """What to do with several at one position."""
    seed: Seed | None = None
    """Keeps one random layout while the run's seed varies."""
    mobility: Literal["random-waypoint"] | FileName | None = None
    """Or a motion file (docs/site.md#motion)."""
    speed: Speed | Annotated[list[Speed], Field(min_length=2, max_length=2)] = Field(
        default_factory=lambda: [0.5, 1.5]
    )
    """Of the random waypoint, per second: one number, or the lowest and highest."""
    pause_s: Annotated[float, Field(ge=0, le=1e9)] = 0.0
    """The wait at each waypoint."""


class ExternalAgent(Table):
    """The keys with which something other than our own agent runs a member."""

    command: (
        Annotated[list[Annotated[str, Field(pattern=r"^[^\x00]*$")]], Field(min_length=1)] | None
    ) = None
    """Started for each, with no shell. A crash kills that process, so a wrapper should `exec`."""
    directory: str | None = None
    """Where it starts; by default the scenario's folder."""
    device: bool = False
    """Nothing is started, and the run waits for an agent to join."""

    @property
    def external(self) -> bool:
        return self.device or self.command is not None


class CBuild(Table):
    """The keys of [firmware] that every air has."""

    sources: list[FileName] | None = None
    """Further C files of each MAC in C. A name may have a `*`."""
    include: list[FileName] | None = None
    """Folders in which their includes are looked for."""
    defines: dict[Macro, bool | int | float | MacroText] | None = None
    """Macros for them. Text stands as it is, without quotes."""
    sanitize: bool = False
    """Builds C with the address and undefined-behaviour sanitizers. Not under `qemu`."""


class Settings(Table):
    format_version: Annotated[int, Field(ge=1)] = FORMAT_VERSION
    """Written into stored scenarios. A newer one is refused."""
    seed: Seed = 1
    """Decides every random draw."""
    layout: Placement = Placement()
    timing: Timing = Timing()

    file_keys: ClassVar[tuple[str, ...]]
    """Those that name a file, which is found from the scenario's folder."""
    exceptions_key: ClassVar[str]
    """The list of tables that gives some members other keys."""
    rival_keys: ClassVar[Mapping[str, tuple[str, ...]]]
    """By table, keys of which one is enough, so that an override of one replaces the others."""
