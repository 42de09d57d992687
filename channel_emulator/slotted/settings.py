"""The scenario tables that the slotted air reads, with their defaults and ranges."""

from typing import Annotated, Literal

from pydantic import Field

from channel_emulator.settings import (
    Dbm,
    Length,
    Microseconds,
    Milliwatts,
    Propagation,
    Table,
    Timing,
)

MAX_RATE = 10

Rate = Annotated[float, Field(ge=0, le=MAX_RATE)]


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


class TimingSettings(Timing):
    slot_ms: Annotated[float, Field(ge=0.1, le=60_000)] = 100.0
