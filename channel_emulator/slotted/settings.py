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
    """Lengths are in the layout's unit."""

    link_distance: Length = 0.25
    """The distance R from a link's transmitter to its receiver."""
    close_in_radius: Length = 4.0
    """Links whose transmitters are within this distance of each other are neighbours."""
    snr_db: Annotated[float, Field(ge=-100, le=200)] | None = None
    """The mean SNR of a link of length `link_distance`. Without it there is no noise."""
    interference: Literal["all", "close-in"] = "all"
    """Which senders interfere with a link: `all`, or with `close-in` only its neighbours."""
    coherence_slots: Annotated[int, Field(ge=1, le=10**9)] = 1
    """The coherence time: the number of slots for which a pair's fading stays the same."""
    knowledge: Literal["distances", "gains", "none"] = "distances"
    """What agents are told of their neighbours. With measurements, the default is `gains`
    (docs/air.md#what-agents-know)."""
    knowledge_delay_slots: Annotated[int, Field(ge=0, le=2 * 10**9)] = 0
    """How many slots late agents learn that the site has changed."""
    control: Literal["ideal", "faded"] = "ideal"
    """Whether control frames always reach all neighbours, or fade (docs/air.md#faded-control)."""
    control_threshold_db: Annotated[float, Field(ge=-100, le=100)] = 6.0
    """The least SINR at which a control frame is received, under faded control."""

    @property
    def noise(self) -> float:
        """Thermal noise, as a share of the transmit power."""
        if self.snr_db is None:
            return 0.0
        return float(self.link_distance**-self.path_loss_exponent / 10 ** (self.snr_db / 10))


class RadioSettings(Table):
    """With this table, lengths are metres and powers dBm (docs/air.md#the-radio)."""

    preset: Literal["802.15.4", "802.11a"] | None = None
    """The PHY. It sets the defaults below, and that of `channel.sir_threshold_db`."""
    tx_power_dbm: Dbm = 0.0
    """The transmit power of both ends of a link."""
    noise_dbm: Dbm = -100.0
    """The noise floor. For data frames, a measured PDR takes its place."""
    neighbour_dbm: Dbm = -90.0
    """Two links are neighbours if either reaches the other's receiver with this mean RSSI."""
    busy_dbm: Dbm = -90.0
    """The CCA threshold under faded control, for the total power with noise. By default it is at
    least 3 dB above the noise."""
    frequency_mhz: Annotated[float, Field(ge=1, le=1e6)] = 2400.0
    """The carrier frequency, which gives the free-space loss over the first metre."""
    bit_rate: Annotated[float, Field(ge=1, le=1e12)] | None = None
    """The PHY's data rate, in bit/s. Without it, airtime and energy are not modelled."""
    payload_bytes: Annotated[int, Field(ge=1, le=10**7)] = 100
    """The size of a packet. It must fit a frame of the preset."""
    mini_slot_us: Microseconds | Literal["fit"] = FIT
    """A control mini-slot's length. `fit` makes room for the MACs' frames (docs/air.md#airtime)."""
    header_us: Microseconds = 544.0
    """The airtime of a data frame, without its payload."""
    ack_us: Microseconds = 352.0
    """The airtime of an ACK."""
    guard_us: Microseconds = 192.0
    """The turnaround time before the data frame, and again before the ACK."""
    control_header_us: Microseconds = 256.0
    """The airtime of a control frame, without its payload."""
    sending_mw: Milliwatts = 57.42
    """The power that a radio consumes while it sends, at any transmit power."""
    listening_mw: Milliwatts = 62.0
    """The power that a radio consumes while it listens."""


class TrafficSettings(Table):
    """Packets arrive at the end of a slot, so slot 0 has none to send."""

    model: Literal["bernoulli", "poisson", "bursty", "periodic", "saturated"] = "bernoulli"
    """How packets arrive. `periodic` has a random phase. `saturated` keeps each queue filled to
    `buffer`, or to one packet if that is not set."""
    rate: Rate | list[Rate] = 0.2
    """The packets per slot at each link, or a list with one rate for each link. By default a
    layout's column of rates is used, if it has one. Under `bernoulli` it is at most 1."""
    packets_per_s: PerSecond | list[PerSecond] | None = None
    """The load per second. It replaces `rate`, so MACs with longer slots get the same load."""
    burst_length: Annotated[float, Field(ge=1, le=1e9)] = 10.0
    """The mean length L of a burst under `bursty`, in slots. A burst brings one packet in each
    slot, and the rate can be at most L / (L + 1)."""
    buffer: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """The most packets that a link queues. Further packets are dropped as `overflow`."""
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
    """A slot's length on the wall clock, under `realtime`. Without `radio.bit_rate`, it is also
    the slot's length in simulated time."""
