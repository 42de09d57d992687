"""The messages of the air of nodes. After its boot, a node gets one event at a time."""

import math
from typing import Annotated, Literal, final

from msgspec import Meta

from air_interface.codec import MessageSet
from air_interface.fields import Count, Part, Setting, Text, about
from air_interface.joining import Greeting, Request, Response
from air_interface.nodes.calls import Address, Call, Channel, Flash, Time, writes_of
from air_interface.nodes.frames import ACK_BYTES

NODES = "nodes"
"""The feature with which an agent joins a run of nodes."""

Outcome = Literal["sent", "acked", "no-ack", "busy"]
Dbm = Annotated[float, about("The power that arrived, in steps of 0.01 dB.")]
Began = Annotated[int, about("When the frame's first bit came.")]


class Transceiver(Part, frozen=True):
    """The radio's settings and its timing.

    An ACK begins `turnaround_us` after its frame. The sender waits `backoff_us` past its end.
    """

    channel: Annotated[Channel, about("The scenario's. A node may use any other.")]
    tx_power_dbm: Annotated[float, about("Likewise.")]
    sensitivity_dbm: Annotated[float, about("The weakest frame that it receives.")]
    busy_dbm: Annotated[float, about("An assessment is busy from this power.")]
    overhead_us: Annotated[float, about("A frame lasts this, plus its bytes, rounded up.")]
    byte_us: Annotated[float, about("The time of one byte.")]
    turnaround_us: Annotated[Count, about("Between receiving and sending, either way.")]
    assessment_us: Annotated[Count, about("The length of an assessment.")]
    backoff_us: Annotated[Count, about("The standard's back-off period.")]

    def airtime_us(self, frame_bytes: int) -> int:
        return math.ceil(self.overhead_us + self.byte_us * frame_bytes)

    @property
    def ack_wait_us(self) -> int:
        """From a frame's end. The ACK must have ended by then."""
        return self.backoff_us + self.turnaround_us + self.airtime_us(ACK_BYTES)


@final
class Booted(Response, frozen=True):
    """The node's program is loaded."""

    lookahead_us: Annotated[
        Annotated[int, Meta(ge=1, le=10**6)] | None,
        about(
            "Its least delay from a call to the air. Default: `turnaround_us`. "
            "With less, it also turns round that fast after sending."
        ),
    ] = None
    wants_starts: Annotated[bool, about("It wants the event `receiving`.")] = False
    own_addresses: Annotated[
        bool,
        about("It chooses its PAN and its addresses, which `answer-to` and its frames tell."),
    ] = False


@final
class Calls(Response, frozen=True):
    """What the node does about an event. All of it happens at the event's time, in order."""

    held: Annotated[Count, about("How many packets it holds afterwards. This is checked.")] = 0
    timer: Annotated[Time | None, about("Its one timer. Each answer sets it anew.")] = None
    calls: Annotated[tuple[Call, ...], about("Told apart by the key `call`.")] = ()


@final
class Boot(Greeting, frozen=True):
    """Makes the agent a node, forgetting any earlier state. Answer: `booted`."""

    address: Annotated[Address, about("Its short address: its row among the nodes, from 0.")]
    key: Annotated[Count, about("Draw i is output i of SplitMix64 with this seed.")]
    radio: Annotated[Transceiver, about("The radio's constants.")]
    routing: Annotated[dict[str, Setting], about("As `mac`, for the routing.")]
    buffer: Annotated[Count, about("The most packets that it may hold.")]
    sink: Annotated[Address | None, about("The scenario's sink.")] = None
    routes: Annotated[
        tuple[tuple[Address, Address], ...],
        about("If `routing` has `told`: each destination, and the next hop."),
    ] = ()
    flash: Annotated[Flash, about("What it last saved in this run.")] = b""
    packet_bytes: Annotated[Count, about("The size of the application's packets.")] = 100

    noun = "node"

    def is_answered_by(self, response: Response) -> bool:
        return type(response) is Booted


class Event(Request, frozen=True):
    now: Annotated[Time, about("The node's clock, in microseconds.")]

    def is_answered_by(self, response: Response) -> bool:
        return type(response) is Calls

    def last_answer(self, printed: str) -> Response | None:
        """Its timer is due at once, so the failure follows in the same instant."""
        lines = printed.removesuffix("\n").split("\n")
        calls = tuple(write for line in lines for write in writes_of(line))
        return Calls(self.seq, timer=self.now, calls=calls)


@final
class Start(Event, frozen=True):
    """The first event after a boot. The radio is off."""


@final
class Timer(Event, frozen=True):
    """The clock has reached `timer`."""


@final
class Generated(Event, frozen=True):
    """The application has a packet, which the node now holds. None comes while it is full."""

    packet: Annotated[bytes, about("Its header, and padding.")]


@final
class Receiving(Event, frozen=True):
    """With `wants_starts`: the radio has locked on to a frame, whose preamble is over."""

    channel: Channel
    power_dbm: Dbm
    began: Began
    ends: Annotated[int, about("When it will end. If it is lost, no event says so.")]


@final
class Received(Event, frozen=True):
    """A frame has ended, and arrived whole."""

    data: Annotated[bytes, about("Checksum included.")]
    channel: Channel
    power_dbm: Dbm
    began: Began


@final
class Sent(Event, frozen=True):
    """The end of a `send`."""

    outcome: Annotated[
        Outcome,
        about("`busy`: not sent. With `await_ack`, `acked` or `no-ack`. Otherwise `sent`."),
    ]
    began: Annotated[int | None, about("When its first bit left.")] = None
    ack_power_dbm: Annotated[float | None, about("For `acked`.")] = None


@final
class Assessed(Event, frozen=True):
    """The end of an `assess`."""

    busy: Annotated[bool, about("The power reached `busy_dbm`, or the radio itself was sending.")]
    power_dbm: Annotated[float, about("The highest in that time, noise included.")]


@final
class Line(Event, frozen=True):
    """Somebody typed at the console."""

    line: Annotated[Text, about("Without its end.")]


MESSAGES = MessageSet(
    requests=(Boot, Start, Timer, Generated, Receiving, Received, Sent, Assessed, Line),
    responses=(Booted, Calls),
)
