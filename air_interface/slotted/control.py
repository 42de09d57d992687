"""What a link plans for the control slot, and what it hears there."""

from typing import Annotated, Literal, final

from msgspec import Meta

from air_interface.joining import Count, Part, about

MAX_MINI_SLOTS = 4096
MAX_FRAME_VALUES = 64
MAX_FRAME_BYTES = 255
MAX_KIND_LENGTH = 16
MiniSlot = Annotated[int, Meta(ge=0, le=MAX_MINI_SLOTS)]
Kind = Annotated[
    str, Meta(max_length=MAX_KIND_LENGTH, description="The policy's name for its type.")
]
Values = Annotated[
    tuple[float, ...], Meta(max_length=MAX_FRAME_VALUES, description="The frame's payload.")
]
Data = Annotated[bytes, Meta(max_length=MAX_FRAME_BYTES, description="A payload of bytes.")]
End = Literal["transmitter", "receiver"]
Outcome = Literal["idle", "frame", "collision", "sent"]


class Heard(Part, frozen=True):
    """A mini-slot that was not idle."""

    mini_slot: Annotated[MiniSlot, about("The number of the mini-slot.")]
    outcome: Annotated[
        Outcome,
        about(
            "`frame`: one neighbour sent. `sent`: this link sent, and no neighbour did. "
            "`collision`: two or more of this link and its neighbours sent. With `faded-control`: "
            "`frame` was decoded, from any link; `sent` is all that a sender learns; `collision` "
            "is a busy mini-slot in which nothing was decoded."
        ),
    ]
    sender: Annotated[Count | None, about("For `frame`: who sent it.")] = None
    kind: Kind = ""
    values: Values = ()
    data: Data = b""
    end: Annotated[End, about("For `frame`: the end of its link that sent it.")] = "transmitter"
    power_dbm: Annotated[
        float | None, about("Where power is measured: the frame's, or a collision's total.")
    ] = None


class Question(Part, frozen=True):
    """A neighbour's `ask`, as its addressee gets it."""

    asker: Annotated[Count, about("The number of the link that asks.")]
    kind: Kind
    values: Values = ()


class Reply(Part, frozen=True):
    """One neighbour's answer."""

    link: Annotated[Count, about("The number of the link that answered.")]
    values: Values = ()


class Send(Part, frozen=True):
    """Broadcast a control frame."""

    mini_slot: Annotated[MiniSlot, about("When to send: this mini-slot or a later one.")]
    kind: Kind
    values: Values = ()
    if_idle: Annotated[bool, about("Cancel it if anything is heard from now until then.")] = False
    data: Data = b""
    end: Annotated[
        End, about("Other links hear a transmitter at their receiver, and the reverse.")
    ] = "transmitter"


@final
class Listen(Part, frozen=True):
    """Ask for a `wake`."""

    start: Annotated[MiniSlot, about("The first mini-slot to report.")]
    until: Annotated[MiniSlot, about("Wake as this mini-slot begins. Later than `start`.")]
    only_on: Annotated[
        Literal["frame", "collision", "busy"] | None,
        about("Wake just after the first such mini-slot instead, and not at all if none comes."),
    ] = None


@final
class Ask(Part, frozen=True):
    """Ask neighbours, and get `replies`. It takes no mini-slot and does not collide."""

    links: Annotated[tuple[Count, ...], about("The neighbours to ask.")]
    kind: Kind
    values: Values = ()


class Sleep(Part, frozen=True):
    """From the next slot on, the link is off and gets no request. A fault can end that early."""

    until: Annotated[Count | None, about("The next `slot` is this one at the latest.")] = None
    on_arrival: Annotated[bool, about("A packet's arrival ends the sleep.")] = False
    while_empty: Annotated[bool, about("The sleep lasts only while the queue is empty.")] = False
