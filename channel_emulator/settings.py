"""The scenario tables that the emulator reads, with their defaults and ranges."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

MAX_RATE = 10

Rate = Annotated[float, Field(ge=0, le=MAX_RATE)]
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


class ChannelSettings(Propagation):
    link_distance: Length = 0.25
    close_in_radius: Length = 4.0
    snr_db: Annotated[float, Field(ge=-100, le=200)] | None = None
    interference: Literal["all", "close-in"] = "all"
    coherence_slots: Annotated[int, Field(ge=1, le=10**9)] = 1
    knowledge: Literal["distances", "gains", "none"] = "distances"
    knowledge_delay_slots: Annotated[int, Field(ge=0, le=2 * 10**9)] = 0
    control: Literal["ideal", "faded"] = "ideal"
    control_threshold_db: Annotated[float, Field(ge=-100, le=100)] = 6.0

    @property
    def noise(self) -> float:
        """Thermal noise, as a share of the transmit power."""
        if self.snr_db is None:
            return 0.0
        return float(self.link_distance**-self.path_loss_exponent / 10 ** (self.snr_db / 10))


class RadioSettings(Table):
    preset: Literal["802.15.4", "802.11a"] | None = None
    tx_power_dbm: Dbm = 0.0
    noise_dbm: Dbm = -100.0
    neighbour_dbm: Dbm = -90.0
    busy_dbm: Dbm = -90.0
    frequency_mhz: Annotated[float, Field(ge=1, le=1e6)] = 2400.0
    bit_rate: Annotated[float, Field(ge=1, le=1e12)] | None = None
    payload_bytes: Annotated[int, Field(ge=1, le=10**7)] = 100
    mini_slot_us: Microseconds = 320.0
    header_us: Microseconds = 544.0
    ack_us: Microseconds = 352.0
    guard_us: Microseconds = 192.0
    control_header_us: Microseconds = 256.0
    sending_mw: Milliwatts = 57.42
    listening_mw: Milliwatts = 62.0


class TrafficSettings(Table):
    model: Literal["bernoulli", "poisson", "bursty", "periodic", "saturated"] = "bernoulli"
    rate: Rate | list[Rate] = 0.2
    burst_length: Annotated[float, Field(ge=1, le=1e9)] = 10.0
    buffer: Annotated[int, Field(ge=1, le=10**9)] | None = None
    file: Annotated[str, Field(min_length=1)] | None = None

    @property
    def kept_queue(self) -> int:
        """Under saturation, the queue that every link is filled up to. Otherwise 0."""
        return (self.buffer or 1) if self.model == "saturated" and not self.file else 0

    @property
    def highest_rate(self) -> float:
        """The most that the model can offer. A burst is followed by at least one empty slot."""
        bursty = self.burst_length / (self.burst_length + 1)
        return {"bernoulli": 1.0, "bursty": bursty}.get(self.model, MAX_RATE)


class Timing(Table):
    mode: Literal["lockstep", "realtime"] = "lockstep"
    on_agent_loss: Literal["stop", "continue"] = "stop"
    timeout_s: Annotated[float, Field(ge=1, le=86_400)] = 10.0
    join_timeout_s: Annotated[float, Field(ge=1, le=86_400)] = 60.0


class TimingSettings(Timing):
    slot_ms: Annotated[float, Field(ge=0.1, le=60_000)] = 100.0
