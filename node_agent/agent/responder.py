"""The agent as a state machine: one request in, one response out, no I/O.

A repeated request is answered from memory and an older one not at all, so the policy sees each
request exactly once however often the network delivers it.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from air_interface.codec import MessageSet
from air_interface.errors import InputError, RunError
from air_interface.joining import (
    MAX_TEXT_LENGTH,
    PROTOCOL_VERSION,
    Failure,
    Greeting,
    Request,
    Response,
)
from node_agent.agent.user_lines import WithheldError, describe_exception, place_of

Find = Callable[[str, Mapping[str, type], type], Any]
"""Gives the class of a name: a user's, or one of these built-in ones. It derives from the type."""
GiveUp = Callable[[], object]
"""This is polled during a wait for another process, and any true result ends the wait."""


class Program(Protocol):
    """What an agent runs from one greeting to the next, in Python or elsewhere."""

    def ready(self, seq: int) -> Response:
        """The answer to its greeting."""

    def handle(self, request: Request) -> Response | None:
        """The answer to any later request, or None if that is out of place."""

    def close(self) -> None: ...


class Programs(Protocol):
    def start(self, greeting: Greeting) -> Program: ...


class Responder:
    def __init__(self, programs: Programs) -> None:
        self._programs = programs
        self.program: Program | None = None
        self._policy_name = ""
        self._last: Response | None = None

    def handle(self, request: Request) -> Response | None:
        """The response, or None for a request that is stale or out of place."""
        last = self._last
        if last is not None and request.seq <= last.seq:
            return last if request.seq == last.seq else None
        response: Response | None
        try:
            if isinstance(request, Greeting):
                self.program = self._start(request)
                response = self.program.ready(request.seq)
            else:
                response = self.program.handle(request) if self.program else None
        except (Exception, SystemExit) as error:
            response = self.failure(request, error)
        if response is not None:
            self._last = response
        return response

    def failure(self, request: Request, error: BaseException) -> Failure:
        if isinstance(error, WithheldError):
            cause = f"the policy {self._policy_name!r} {error} ({place_of(error)})"
        else:
            is_ours = isinstance(error, InputError | RunError)
            cause = str(error) if is_ours else describe_exception(error)
        return Failure(request.seq, cause[:MAX_TEXT_LENGTH])

    def close(self) -> None:
        if self.program:
            self.program.close()
        self.program = None

    def _start(self, greeting: Greeting) -> Program:
        self.close()
        if greeting.version != PROTOCOL_VERSION:
            raise InputError(
                f"the emulator speaks protocol version {greeting.version}, "
                f"and this agent version {PROTOCOL_VERSION}"
            )
        self._policy_name = str(greeting.mac.get("policy"))
        return self._programs.start(greeting)


class AgentAir(NamedTuple):
    """What an agent needs to know of an air."""

    messages: MessageSet
    greeting: type[Greeting]
    features: tuple[str, ...]
    bases: Mapping[type, str]
    """The classes from which users derive, each with its public name."""
    problem_with: Callable[[Any], str | None]
    """Says what is wrong with a user's class, in words that follow its name."""
    start: Callable[[Any, Find], Program]
    first_method: Callable[[Any, Find], Callable[..., object]]
    """Gives the user's method at which a debugger first stops."""
    start_firmware: Callable[[Path, Any, GiveUp], Program] | None = None
    """Starts a third-party stack."""
