"""The scenario tables that the slotted air reads, with their defaults and ranges."""

from typing import Annotated, Final, Literal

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
FIT: Final = "fit"

Rate = Annotated[float, Field(ge=0, le=MAX_RATE)]
PerSecond = Annotated[float, Field(ge=0, le=1e9)]


class ChannelSettings(Propagation):
    """Lengths share the layout's unit."""

    link_distance: Length = 0.25
    """R, from a transmitter to its receiver."""
    close_in_radius: Length = 4.0
    """Who is a neighbour."""
    snr_db: Annotated[float, Field(ge=-100, le=200)] | None = None
    """The mean for a link of length `link_distance`. Without it there is no noise."""
    interference: Literal["all", "close-in"] = "all"
    """`close-in` leaves out senders that are no neighbours."""
    coherence_slots: Annotated[int, Field(ge=1, le=10**9)] = 1
    """How long fading lasts."""
    knowledge: Literal["distances", "gains", "none"] = "distances"
    """With measurements, the default is `gains` (docs/air.md#what-agents-know)."""
    knowledge_delay_slots: Annotated[int, Field(ge=0, le=2 * 10**9)] = 0
    """How late agents learn of a change."""
    control: Literal["ideal", "faded"] = "ideal"
    """Whether control frames fade (docs/air.md#faded-control)."""
    control_threshold_db: Annotated[float, Field(ge=-100, le=100)] = 6.0
    """What a faded control frame needs."""

    @property
    def noise(self) -> float:
        """Thermal noise, as a share of the transmit power."""
        if self.snr_db is None:
            return 0.0
        return float(self.link_distance**-self.path_loss_exponent / 10 ** (self.snr_db / 10))


class RadioSettings(Table):
    """With this table, lengths are metres and powers dBm (docs/air.md#the-radio)."""

    preset: Literal["802.15.4", "802.11a"] | None = None
    """Changes the defaults below, and `channel.sir_threshold_db`."""
    tx_power_dbm: Dbm = 0.0
    """Of both ends."""
    noise_dbm: Dbm = -100.0
    """Thermal noise. A measured delivery ratio takes its place for data frames."""
    neighbour_dbm: Dbm = -90.0
    """The level that makes a neighbour."""
    busy_dbm: Dbm = -90.0
    """CCA under faded control, noise included. By default at least 3 dB above the noise."""
    frequency_mhz: Annotated[float, Field(ge=1, le=1e6)] = 2400.0
    """For the first metre's loss."""
    bit_rate: Annotated[float, Field(ge=1, le=1e12)] | None = None
    """In bit/s. Airtime and energy need it."""
    payload_bytes: Annotated[int, Field(ge=1, le=10**7)] = 100
    """Of one packet. It must fit a frame of the preset."""
    mini_slot_us: Microseconds | Literal["fit"] = FIT
    """One control mini-slot. `fit` makes room for the MACs' frames (docs/air.md#airtime)."""
    header_us: Microseconds = 544.0
    """The data frame but for its payload."""
    ack_us: Microseconds = 352.0
    """The whole ACK."""
    guard_us: Microseconds = 192.0
    """Before the data, and again before the ACK."""
    control_header_us: Microseconds = 256.0
    """A control frame but for its payload."""
    sending_mw: Milliwatts = 57.42
    """What one radio draws, whatever `tx_power_dbm` is."""
    listening_mw: Milliwatts = 62.0
    """Likewise."""


class TrafficSettings(Table):
    """Packets arrive at the end of a slot, so slot 0 has none to send."""

    model: Literal["bernoulli", "poisson", "bursty", "periodic", "saturated"] = "bernoulli"
    """`periodic` has a random phase. `saturated` fills queues to `buffer`, or to one packet."""
    rate: Rate | list[Rate] = 0.2
    """Packets per slot, or a list of them by link; by default a layout's column. At most 1 under
    `bernoulli`."""
    packets_per_s: PerSecond | list[PerSecond] | None = None
    """In place of `rate`, so that MACs whose slots differ in length get the same load."""
    burst_length: Annotated[float, Field(ge=1, le=1e9)] = 10.0
    """The mean L of `bursty`'s bursts, at a packet a slot. The rate is at most L / (L + 1)."""
    buffer: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """The longest queue. Further packets are dropped as `overflow`."""
    file: Annotated[str, Field(min_length=1)] | None = None
    """A table of `slot`, `link` and optionally `packets`, in place of `model` and `rate`."""

    @property
    def has_rate(self) -> bool:
        return not self.file and self.model != "saturated"

    @property
    def rate_name(self) -> str:
        """The key that sets the load."""
        return "rate" if self.packets_per_s is None else "packets_per_s"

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
    """A slot in real time; without `radio.bit_rate`, also in the site's time."""
