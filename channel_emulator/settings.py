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
    """Alpha: power falls as distance^-alpha."""
    sir_threshold_db: Annotated[float, Field(ge=-100, le=100)] = 17.0
    """T, which a data frame needs."""
    fading: Literal["rayleigh", "rician", "nakagami", "none"] = "rayleigh"
    """The law of each gain (docs/air.md)."""
    rician_k: Annotated[float, Field(ge=0, le=100)] = 3.0
    """The line of sight's power over the scattered power."""
    nakagami_m: Annotated[float, Field(ge=0.5, le=100)] = 2.0
    """The shape of its gamma law."""
    shadowing_db: Annotated[float, Field(ge=0, le=30)] = 0.0
    """The deviation of log-normal shadowing, drawn once, and alike in both directions."""
    measurements: Annotated[str, Field(min_length=1)] | None = None
    """A file of levels, in place of path loss (docs/site.md#measured-channels)."""
    measured_at_dbm: Dbm = 0.0
    """The transmit power behind its RSSI and its delivery ratios."""
    follow_time: bool = False
    """Levels change as the file says, in place of each pair's mean."""

    @property
    def sir_threshold(self) -> float:
        return float(10 ** (self.sir_threshold_db / 10))


class Timing(Table):
    mode: Literal["lockstep", "realtime"] = "lockstep"
    """Time waits for every agent, or follows the wall clock (docs/faults.md#real-time)."""
    on_agent_loss: Literal["stop", "continue"] = "stop"
    """Whether a lost agent ends the run."""
    timeout_s: Annotated[float, Field(ge=1, le=86_400)] = 10.0
    """How long the emulator waits for an answer. An agent waits twice as long."""
    join_timeout_s: Annotated[float, Field(ge=1, le=86_400)] = 60.0
    """The same at start-up, from the latest join."""

    @property
    def agent_timeout_s(self) -> float:
        return 2 * self.timeout_s
