"""The messages of every air: joining, leaving, and the shape of a request and its response.

Definitions validate traffic and generate docs/protocol.md. A receiver ignores keys that it does
not know, so a field with a default can be added within a version.
"""

from collections.abc import Iterable, Mapping
from typing import Annotated, ClassVar, final

from msgspec import Meta, Struct

MAX_TEXT_LENGTH = 2000


def about(text: str) -> Meta:
    return Meta(description=text)


Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Text = Annotated[str, Meta(max_length=MAX_TEXT_LENGTH)]
Scalar = bool | int | float | str
Setting = Scalar | tuple[Scalar, ...]


class Part(Struct, frozen=True, omit_defaults=True, gc=False):
    """The base of every message, and of every map inside one."""


PROTOCOL_VERSION = 1
Seq = Annotated[Count, about("The round's number. An answer repeats it.")]


class Message(Part, frozen=True, tag_field="type", tag=str.lower):
    pass


class Response(Message, frozen=True):
    seq: Seq


class Request(Message, frozen=True):
    seq: Seq

    def is_answered_by(self, response: Response) -> bool:
        """Whether the response is of the type and size that this calls for."""
        raise NotImplementedError

    def may_follow(self, latest: Mapping[type[Response], Response]) -> bool:
        """Whether an agent expects this request, given its latest response of each type."""
        return True

    def answer_with_output(self, lines: Iterable[str]) -> Response | None:
        """A response that only carries what a failing program printed, if this air has consoles."""
        return None


class Greeting(Request, frozen=True):
    """Tells an agent which link or node it is, and makes it forget any earlier one."""

    version: Annotated[Count, about("The protocol version.")]
    name: Annotated[Text, about("The id of this link or node in the scenario.")]
    mac: Annotated[dict[str, Setting], about("The MAC's name, under `policy`, and settings.")]
    patience: Annotated[float, about("Exit after this many seconds without any message.")]

    noun: ClassVar[str]
    """What the agent becomes, "link" or "node", for use in messages to people."""


@final
class Ping(Message, frozen=True):
    """The emulator is alive and has nothing for this agent yet. No answer."""


@final
class Stop(Message, frozen=True):
    """The agent should exit. No answer."""

    reason: Annotated[Text, about("The cause, as text for people.")]
    failed: Annotated[bool, about("The run failed, or the agent was refused.")] = False


@final
class Join(Message, frozen=True):
    """Asks for a link. Repeat it until a `welcome` or a `stop` arrives."""

    version: Annotated[Count, about("The protocol version.")]
    link: Annotated[Text | None, about("The id of the link wanted. Default: any free one.")] = None
    features: Annotated[tuple[Text, ...], about("The optional features that the agent has.")] = ()
    fingerprint: Annotated[
        Text | None,
        about("The output of `spatial-csma fingerprint` for a board's build, or else empty."),
    ] = None


@final
class Failure(Response, frozen=True):
    """Sent in place of any answer when the agent cannot go on. It ends the run."""

    reason: Annotated[Text, about("The cause, as text for people.")]


@final
class Gone(Message, frozen=True):
    """The agent's MQTT last will, also sent when it exits early."""

    reason: Annotated[Text, about("The cause, as text for people.")] = ""


Down = Request | Ping | Stop
Up = Response | Join | Gone
