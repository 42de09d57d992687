"""Every message on the wire, defined once.

These definitions validate traffic and generate the reference in docs/protocol.md. A receiver
ignores keys that it does not know, so a field with a default can be added within a version.
"""

from typing import Annotated, Literal, final

from msgspec import Meta, Struct

PROTOCOL_VERSION = 1
CHANGING_SITE = "changing-site"
FADED_CONTROL = "faded-control"
NO_KNOWLEDGE = "no-knowledge"
ACTIVATION_COST = "activation-cost"
LIST_PARAMS = "list-params"
MAX_AGES = 16
MAX_MINI_SLOTS = 4096
MAX_FRAME_VALUES = 64
MAX_FRAME_BYTES = 255
MAX_KIND_LENGTH = 16
MAX_TEXT_LENGTH = 2000


def _about(text: str) -> Meta:
    return Meta(description=text)


Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]
MiniSlot = Annotated[int, Meta(ge=0, le=MAX_MINI_SLOTS)]
Text = Annotated[str, Meta(max_length=MAX_TEXT_LENGTH)]
Seq = Annotated[Count, _about("The round's number. An answer repeats it.")]
Kind = Annotated[str, Meta(max_length=MAX_KIND_LENGTH, description="The policy's name for it.")]
Values = Annotated[
    tuple[float, ...], Meta(max_length=MAX_FRAME_VALUES, description="The frame's payload.")
]
Data = Annotated[bytes, Meta(max_length=MAX_FRAME_BYTES, description="A payload of bytes.")]
End = Literal["transmitter", "receiver"]
Scalar = bool | int | float | str
Setting = Scalar | tuple[Scalar, ...]
Outcome = Literal["idle", "frame", "collision", "sent"]


class _Part(Struct, frozen=True, omit_defaults=True, gc=False):
    pass


class _Message(_Part, frozen=True, tag_field="type", tag=str.lower):
    pass


class Channel(_Part, frozen=True):
    """The channel constants, as one link knows them."""

    link_distance: Annotated[float, _about("R: from this link's transmitter to its receiver.")]
    path_loss_exponent: Annotated[float, _about("Alpha: power falls as distance^-alpha.")]
    sir_threshold: Annotated[float, _about("T, as a ratio, not in dB.")]
    close_in_radius: Annotated[float, _about("The reach of control frames.")]
    steepness: Annotated[float, _about("s in f(r). It is 1 for Rayleigh, and may be inf.")] = 1.0
    clear_success: Annotated[float, _about("The chance of success against noise alone.")] = 1.0


class Transceiver(_Part, frozen=True):
    """The radio's own constants. Without `[radio]`, 0 dBm is what arrives at distance 1."""

    tx_power_dbm: Annotated[float, _about("What both ends of this link send with.")] = 0.0
    noise_dbm: Annotated[float | None, _about("Thermal noise, if there is any.")] = None
    busy_dbm: Annotated[
        float | None, _about("`faded-control`, and only then: a mini-slot is busy from this power.")
    ] = None
    untold: Annotated[
        bool,
        _about(
            "`no-knowledge`: `links` and all of `channel` but `sir_threshold` mean nothing, and "
            "there are no neighbours, no discovery and no `ask`."
        ),
    ] = False


class Neighbour(_Part, frozen=True):
    """A link within the close-in radius."""

    link: Annotated[Count, _about("Its number.")]
    distance: Annotated[float, _about("r: from its transmitter to this link's receiver.")]
    neighbours: Annotated[tuple[Count, ...], _about("Its own neighbours, ascending.")]


class Heard(_Part, frozen=True):
    """A mini-slot that was not idle."""

    mini_slot: Annotated[MiniSlot, _about("Which one.")]
    outcome: Annotated[
        Outcome,
        _about(
            "`frame`: one neighbour sent. `sent`: this link sent, and no neighbour did. "
            "`collision`: two or more of this link and its neighbours sent. With `faded-control`: "
            "`frame` was decoded, from any link; `sent` is all that a sender learns; `collision` "
            "is a busy mini-slot in which nothing was decoded."
        ),
    ]
    sender: Annotated[Count | None, _about("For `frame`: who sent it.")] = None
    kind: Kind = ""
    values: Values = ()
    data: Data = b""
    end: Annotated[End, _about("For `frame`: the end of its link that sent it.")] = "transmitter"
    power_dbm: Annotated[
        float | None, _about("Where power is measured: the frame's, or a collision's total.")
    ] = None


class Question(_Part, frozen=True):
    """A neighbour's `ask`, as its addressee gets it."""

    asker: Annotated[Count, _about("Who asks.")]
    kind: Kind
    values: Values = ()


class Reply(_Part, frozen=True):
    """One neighbour's answer."""

    link: Annotated[Count, _about("Who answered.")]
    values: Values = ()


class Send(_Part, frozen=True):
    """Broadcast a control frame."""

    mini_slot: Annotated[MiniSlot, _about("When: the present mini-slot or a later one.")]
    kind: Kind
    values: Values = ()
    if_idle: Annotated[bool, _about("Cancel it if anything is heard from now until then.")] = False
    data: Data = b""
    end: Annotated[
        End, _about("Other links hear a transmitter at their receiver, and the reverse.")
    ] = "transmitter"


@final
class Listen(_Part, frozen=True):
    """Ask for a `wake`."""

    start: Annotated[MiniSlot, _about("The first mini-slot to report.")]
    until: Annotated[MiniSlot, _about("Wake as this mini-slot begins. Later than `start`.")]
    only_on: Annotated[
        Literal["frame", "collision", "busy"] | None,
        _about("Wake just after the first such mini-slot instead, and not at all if none comes."),
    ] = None


@final
class Ask(_Part, frozen=True):
    """Ask neighbours, and get `replies`. It takes no mini-slot and does not collide."""

    links: Annotated[tuple[Count, ...], _about("The neighbours to ask.")]
    kind: Kind
    values: Values = ()


class Sleep(_Part, frozen=True):
    """From the next slot on, the link is off and gets no request. A fault can end that early."""

    until: Annotated[Count | None, _about("The next `slot` is this one at the latest.")] = None
    on_arrival: Annotated[bool, _about("A packet's arrival ends it.")] = False
    while_empty: Annotated[bool, _about("It lasts only while the queue is empty.")] = False


@final
class Welcome(_Message, frozen=True):
    """Makes the agent a link, forgetting any earlier state. Answer: `ready`."""

    seq: Seq
    version: Annotated[Count, _about("The protocol version.")]
    link: Annotated[Count, _about("This link's number: its row in the layout, from 0.")]
    name: Annotated[Text, _about("This link's id in the layout.")]
    links: Annotated[Count, _about("How many links the run has.")]
    seed: Annotated[Count, _about("The seed of the random streams. It needs all 63 bits.")]
    channel: Annotated[Channel, _about("The channel constants.")]
    neighbours: Annotated[tuple[Neighbour, ...], _about("Ascending by number.")]
    mac: Annotated[dict[str, Setting], _about("The policy's name, under `policy`, and settings.")]
    patience: Annotated[float, _about("Exit after this many seconds without any message.")]
    buffer: Annotated[Count | None, _about("The most packets that the queue holds.")] = None
    radio: Annotated[Transceiver, _about("The radio's constants.")] = Transceiver()


@final
class Slot(_Message, frozen=True):
    """A slot begins, at mini-slot 0. Answer: `plan`."""

    seq: Seq
    slot: Annotated[Count, _about("Its number, from 0.")]
    acked: Annotated[bool, _about("In the last slot that it was awake for, it got an ACK.")] = False
    arrivals: Annotated[Count, _about("Packets that arrived after that ACK.")] = 0
    active: Annotated[tuple[Count, ...], _about("Neighbours that sent in the last slot.")] = ()
    backlog: Annotated[
        Count | None, _about("After missed slots: the queue, in place of `acked` and `arrivals`.")
    ] = None
    padding: Annotated[Count, _about("A fault: the policy sees this many extra packets.")] = 0
    distances: Annotated[
        tuple[float, ...] | None, _about("New distances to the neighbours, in their order.")
    ] = None
    explain: Annotated[bool, _about("Somebody is watching: `notes` are welcome.")] = False
    neighbours: Annotated[
        tuple[Neighbour, ...] | None, _about("`changing-site`: these replace all neighbours.")
    ] = None
    channel: Annotated[
        Channel | None, _about("`changing-site`: these replace the channel constants.")
    ] = None
    ack_power_dbm: Annotated[float | None, _about("Where power is measured: that ACK's.")] = None
    ages: Annotated[
        tuple[Count, ...], _about("If `ready` asked: the slots since its first 16 packets arrived.")
    ] = ()


@final
class Wake(_Message, frozen=True):
    """The end of a `listen`. Answer: `plan`."""

    seq: Seq
    mini_slot: Annotated[MiniSlot, _about("The mini-slot that now begins.")]
    heard: Annotated[tuple[Heard, ...], _about("In order. Idle mini-slots are left out.")] = ()


@final
class Asked(_Message, frozen=True):
    """Neighbours ask something. This link's own plan stays in force. Answer: `answers`."""

    seq: Seq
    questions: Annotated[tuple[Question, ...], _about("Ascending by asker.")]


@final
class Replies(_Message, frozen=True):
    """The end of an `ask`. Answer: `plan`."""

    seq: Seq
    replies: Annotated[tuple[Reply, ...], _about("Ascending. A missing one is left out.")] = ()


@final
class Ping(_Message, frozen=True):
    """The emulator is alive and has nothing for this agent yet. No answer."""


@final
class Stop(_Message, frozen=True):
    """The agent should exit. No answer."""

    reason: Annotated[Text, _about("For people to read.")]
    failed: Annotated[bool, _about("The run failed, or the agent was refused.")] = False


@final
class Join(_Message, frozen=True):
    """Asks for a link. Repeat it until a `welcome` or a `stop` arrives."""

    version: Annotated[Count, _about("The protocol version.")]
    link: Annotated[Text | None, _about("The id of the link wanted. Default: any free one.")] = None
    features: Annotated[tuple[Text, ...], _about("The optional parts that the agent knows.")] = ()


class Ready(_Message, frozen=True):
    """The agent has set its policy up."""

    seq: Seq
    mini_slots: Annotated[MiniSlot, _about("How many mini-slots the policy uses.")] = 0
    update_spacing: Annotated[
        int,
        Meta(ge=0, le=2, description="A promise: no other link within this many hops updates too."),
    ] = 0
    measures_power: Annotated[
        bool, _about("Report powers. With `faded-control` or `no-knowledge` they always come.")
    ] = False
    tracks_age: Annotated[bool, _about("Send `ages` in each `slot`, and take `dropped`.")] = False


@final
class Plan(_Message, frozen=True):
    """What the radio does next. With neither `listen` nor `ask`, it rests until the next slot."""

    seq: Seq
    queue: Annotated[Count, _about("The queue. It is checked, and never used to schedule.")]
    active: Annotated[bool, _about("Send in the data slot. The slot's last plan counts.")] = False
    updated: Annotated[bool, _about("The policy decided `active` anew in this slot.")] = False
    sends: Annotated[tuple[Send, ...], _about("Added to those already planned.")] = ()
    listen: Annotated[Listen | None, _about("Not together with `ask`.")] = None
    ask: Annotated[Ask | None, _about("Not together with `listen`.")] = None
    notes: Annotated[dict[str, float] | None, _about("Named figures, for display only.")] = None
    sleep: Annotated[Sleep | None, _about("The slot's last plan counts.")] = None
    dropped: Annotated[
        Count,
        _about("With `tracks_age`: the first packets dropped in this slot, gone from `queue`."),
    ] = 0


class Answers(_Message, frozen=True):
    """The replies to `asked`."""

    seq: Seq
    answers: Annotated[tuple[Values | None, ...], _about("One per question; nil for no reply.")]


@final
class Failure(_Message, frozen=True):
    """Sent in place of any answer when the agent cannot go on. It ends the run."""

    seq: Seq
    reason: Annotated[Text, _about("For people to read.")]


@final
class Gone(_Message, frozen=True):
    """The agent's MQTT last will, also sent when it exits early."""

    reason: Annotated[Text, _about("For people to read.")] = ""


Request = Welcome | Slot | Wake | Asked | Replies
Response = Ready | Plan | Answers | Failure
Down = Request | Ping | Stop
Up = Response | Join | Gone
