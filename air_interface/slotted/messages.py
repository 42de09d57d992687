"""The messages of the slotted air, and its optional features."""

from collections.abc import Mapping
from typing import Annotated, final

from msgspec import Meta
from msgspec.structs import replace

from air_interface.codec import MessageSet
from air_interface.joining import Count, Greeting, Request, Response, about
from air_interface.slotted.control import (
    Ask,
    Heard,
    Listen,
    MiniSlot,
    Question,
    Reply,
    Send,
    Sleep,
    Values,
)
from air_interface.slotted.knowledge import Channel, Neighbour, Transceiver

CHANGING_SITE = "changing-site"
FADED_CONTROL = "faded-control"
NO_KNOWLEDGE = "no-knowledge"
ACTIVATION_COST = "activation-cost"
LIST_PARAMS = "list-params"
FEATURES = (CHANGING_SITE, FADED_CONTROL, NO_KNOWLEDGE, ACTIVATION_COST, LIST_PARAMS)
MAX_AGES = 16


@final
class Welcome(Greeting, frozen=True):
    """Makes the agent a link, forgetting any earlier state. Answer: `ready`."""

    link: Annotated[Count, about("This link's number: its row in the layout, from 0.")]
    links: Annotated[Count, about("How many links the run has.")]
    seed: Annotated[Count, about("The seed of the random streams. It needs all 63 bits.")]
    channel: Annotated[Channel, about("The channel constants.")]
    neighbours: Annotated[tuple[Neighbour, ...], about("The neighbours, by ascending number.")]
    buffer: Annotated[Count | None, about("The most packets that the queue holds.")] = None
    radio: Annotated[Transceiver, about("The radio's constants.")] = Transceiver()

    noun = "link"

    def is_answered_by(self, response: Response) -> bool:
        return type(response) is Ready


class _Turn(Request, frozen=True):
    def is_answered_by(self, response: Response) -> bool:
        return type(response) is Plan


@final
class Slot(_Turn, frozen=True):
    """A slot begins, at mini-slot 0. Answer: `plan`."""

    slot: Annotated[Count, about("The slot's number, from 0.")]
    acked: Annotated[bool, about("In the last slot that it was awake for, it got an ACK.")] = False
    arrivals: Annotated[Count, about("Packets that arrived after that ACK.")] = 0
    active: Annotated[tuple[Count, ...], about("Neighbours that sent in the last slot.")] = ()
    backlog: Annotated[
        Count | None, about("After missed slots: the queue, in place of `acked` and `arrivals`.")
    ] = None
    padding: Annotated[Count, about("A fault: the policy sees this many extra packets.")] = 0
    distances: Annotated[
        tuple[float, ...] | None, about("New distances to the neighbours, in their order.")
    ] = None
    explain: Annotated[bool, about("Somebody is watching: `notes` are welcome.")] = False
    neighbours: Annotated[
        tuple[Neighbour, ...] | None, about("`changing-site`: these replace all neighbours.")
    ] = None
    channel: Annotated[
        Channel | None, about("`changing-site`: these replace the channel constants.")
    ] = None
    ack_power_dbm: Annotated[float | None, about("That ACK's power, where power is measured.")] = (
        None
    )
    ages: Annotated[
        tuple[Count, ...], about("If `ready` asked: the slots since its first 16 packets arrived.")
    ] = ()


@final
class Wake(_Turn, frozen=True):
    """The end of a `listen`. Answer: `plan`."""

    mini_slot: Annotated[MiniSlot, about("The mini-slot that now begins.")]
    heard: Annotated[tuple[Heard, ...], about("The mini-slots that were not idle, in order.")] = ()

    def may_follow(self, latest: Mapping[type[Response], Response]) -> bool:
        return type(plan := latest.get(Plan)) is Plan and plan.listen is not None


@final
class Asked(Request, frozen=True):
    """Neighbours ask something. This link's own plan stays in force. Answer: `answers`."""

    questions: Annotated[tuple[Question, ...], about("The questions, by ascending asker.")]

    def is_answered_by(self, response: Response) -> bool:
        return type(response) is Answers and len(response.answers) == len(self.questions)


@final
class Replies(_Turn, frozen=True):
    """The end of an `ask`. Answer: `plan`."""

    replies: Annotated[tuple[Reply, ...], about("The replies that came, by ascending link.")] = ()

    def may_follow(self, latest: Mapping[type[Response], Response]) -> bool:
        return type(plan := latest.get(Plan)) is Plan and plan.ask is not None


class Ready(Response, frozen=True):
    """The agent has set its policy up."""

    mini_slots: Annotated[MiniSlot, about("How many mini-slots the policy uses.")] = 0
    update_spacing: Annotated[
        int,
        Meta(ge=0, le=2, description="A promise: no other link within this many hops updates too."),
    ] = 0
    measures_power: Annotated[
        bool, about("Report powers. With `faded-control` or `no-knowledge` they always come.")
    ] = False
    tracks_age: Annotated[bool, about("Send `ages` in each `slot`, and take `dropped`.")] = False


@final
class Plan(Response, frozen=True):
    """What the radio does next. With neither `listen` nor `ask`, it rests until the next slot."""

    queue: Annotated[Count, about("The queue. It is checked, and never used to schedule.")]
    active: Annotated[bool, about("Send in the data slot. The slot's last plan counts.")] = False
    updated: Annotated[bool, about("The policy decided `active` anew in this slot.")] = False
    sends: Annotated[tuple[Send, ...], about("Frames to add to those already planned.")] = ()
    listen: Annotated[Listen | None, about("What to listen for. Not together with `ask`.")] = None
    ask: Annotated[Ask | None, about("A question. Not together with `listen`.")] = None
    notes: Annotated[dict[str, float] | None, about("Named figures, for display only.")] = None
    sleep: Annotated[Sleep | None, about("A sleep to begin. The slot's last plan counts.")] = None
    dropped: Annotated[
        Count,
        about("With `tracks_age`: the first packets dropped in this slot, gone from `queue`."),
    ] = 0


class Answers(Response, frozen=True):
    """The replies to `asked`."""

    answers: Annotated[tuple[Values | None, ...], about("One per question; nil for no reply.")]


MESSAGES = MessageSet(
    requests=(Welcome, Slot, Wake, Asked, Replies), responses=(Ready, Plan, Answers)
)


def bare_welcome(welcome: Welcome) -> Welcome:
    """What is left of a welcome under `no-knowledge`."""
    channel = Channel(0.0, 0.0, welcome.channel.sir_threshold, 0.0)
    radio = replace(welcome.radio, untold=True)
    return replace(welcome, links=0, channel=channel, neighbours=(), radio=radio)
