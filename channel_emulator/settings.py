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
    sir_threshold_db: Annotated[float, Field(ge=-100, le=100)] = 17.0
    fading: Literal["rayleigh", "rician", "nakagami", "none"] = "rayleigh"
    rician_k: Annotated[float, Field(ge=0, le=100)] = 3.0
    nakagami_m: Annotated[float, Field(ge=0.5, le=100)] = 2.0
    shadowing_db: Annotated[float, Field(ge=0, le=30)] = 0.0
    measurements: Annotated[str, Field(min_length=1)] | None = None
    measured_at_dbm: Dbm = 0.0
    follow_time: bool = False

    @property
    def sir_threshold(self) -> float:
        return float(10 ** (self.sir_threshold_db / 10))


class Timing(Table):
    mode: Literal["lockstep", "realtime"] = "lockstep"
    on_agent_loss: Literal["stop", "continue"] = "stop"
    timeout_s: Annotated[float, Field(ge=1, le=86_400)] = 10.0
    join_timeout_s: Annotated[float, Field(ge=1, le=86_400)] = 60.0
