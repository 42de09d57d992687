"""The scenario keys that every air has, with their defaults and ranges."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Length = Annotated[float, Field(ge=1e-6, le=1e9)]
Dbm = Annotated[float, Field(ge=-200, le=100)]
Milliwatts = Annotated[float, Field(ge=0, le=1e9)]
Microseconds = Annotated[float, Field(ge=0, le=1e8)]


class Table(BaseModel):
    """Strict, so that `slots = true` or `rate = "0.2"` is an error and not a guess."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


class Propagation(Table):
    """The keys of [channel] that every air has."""

    path_loss_exponent: Annotated[float, Field(gt=0, le=10)] = 2.5
    """The exponent alpha: received power falls as distance^-alpha."""
    sir_threshold_db: Annotated[float, Field(ge=-100, le=100)] = 17.0
    """The least SINR at which a data frame is received, which is the paper's T. Nodes use it only
    with the preset `802.11a`."""
    fading: Literal["rayleigh", "rician", "nakagami", "none"] = "rayleigh"
    """The model of small-scale fading (docs/air.md)."""
    rician_k: Annotated[float, Field(ge=0, le=100)] = 3.0
    """The K factor of Rician fading: the line-of-sight power over the scattered power."""
    nakagami_m: Annotated[float, Field(ge=0.5, le=100)] = 2.0
    """The shape m of Nakagami fading. 1 gives Rayleigh fading, and more gives milder fading."""
    shadowing_db: Annotated[float, Field(ge=0, le=30)] = 0.0
    """The standard deviation of log-normal shadowing. Each pair has one draw, for both ways."""
    measurements: Annotated[str, Field(min_length=1)] | None = None
    """A file of RSSI or PDRs that replaces path loss (docs/site.md#measured-channels)."""
    measured_at_dbm: Dbm = 0.0
    """The transmit power at which the file's RSSI and PDRs were measured."""
    follow_time: bool = False
    """Whether the measurements are replayed over time. Otherwise each pair has its mean."""

    @property
    def sir_threshold(self) -> float:
        return float(10 ** (self.sir_threshold_db / 10))


class Timing(Table):
    mode: Literal["lockstep", "realtime"] = "lockstep"
    """In `lockstep`, time waits for every agent. In `realtime`, it follows the wall clock
    (docs/faults.md#real-time)."""
    on_agent_loss: Literal["stop", "continue"] = "stop"
    """Whether the run stops or continues when an agent dies or times out."""
    timeout_s: Annotated[float, Field(ge=1, le=86_400)] = 10.0
    """How long the emulator waits for an answer. An agent waits twice as long."""
    join_timeout_s: Annotated[float, Field(ge=1, le=86_400)] = 60.0
    """How long the emulator waits for agents at start-up, counted from the latest join."""

    @property
    def agent_timeout_s(self) -> float:
        return 2 * self.timeout_s
