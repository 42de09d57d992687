"""The messages of every air: joining, leaving, and the shape of a request and its response.

Definitions validate traffic and generate docs/protocol.md. A receiver ignores keys that it does
not know, so a field with a default can be added within a version.
"""

from collections.abc import Mapping
from typing import Annotated, ClassVar, final

from air_interface.fields import Count, Part, Setting, Text, about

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
        """Given the agent's latest response of each type: whether it expects this request."""
        return True

    def last_answer(self, printed: str) -> Response | None:
        """One that only hands on what a program printed as it died, if this air has consoles."""
        return None


class Greeting(Request, frozen=True):
    """Gives an agent its part, and makes it forget any earlier one."""

    version: Annotated[Count, about("The protocol version.")]
    name: Annotated[Text, about("Its id in the scenario.")]
    mac: Annotated[dict[str, Setting], about("The MAC's name, under `policy`, and settings.")]
    patience: Annotated[float, about("Exit after this many seconds without any message.")]

    noun: ClassVar[str]
    """What it makes of the agent, for messages to people."""


@final
class Ping(Message, frozen=True):
    """The emulator is alive and has nothing for this agent yet. No answer."""


@final
class Stop(Message, frozen=True):
    """The agent should exit. No answer."""

    reason: Annotated[Text, about("For people to read.")]
    failed: Annotated[bool, about("The run failed, or the agent was refused.")] = False


@final
class Join(Message, frozen=True):
    """Asks for a link. Repeat it until a `welcome` or a `stop` arrives."""

    version: Annotated[Count, about("The protocol version.")]
    link: Annotated[Text | None, about("The id of the link wanted. Default: any free one.")] = None
    features: Annotated[tuple[Text, ...], about("The optional parts that the agent knows.")] = ()
    fingerprint: Annotated[
        Text | None,
        about("A board's, from `spatial-csma fingerprint`. It is empty if the board has none."),
    ] = None


@final
class Failure(Response, frozen=True):
    """Sent in place of any answer when the agent cannot go on. It ends the run."""

    reason: Annotated[Text, about("For people to read.")]


@final
class Gone(Message, frozen=True):
    """The agent's MQTT last will, also sent when it exits early."""

    reason: Annotated[Text, about("For people to read.")] = ""


Down = Request | Ping | Stop
Up = Response | Join | Gone
