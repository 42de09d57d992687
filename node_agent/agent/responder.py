"""The agent as a state machine: one request in, one response out, no I/O.

A repeated request is answered from memory and an older one not at all, so the policy sees each
request exactly once however often the network delivers it.
"""

from typing import Protocol

from air_interface.errors import InputError, RunError
from air_interface.fields import MAX_TEXT_LENGTH
from air_interface.joining import PROTOCOL_VERSION, Failure, Greeting, Request, Response
from node_agent.agent.user_lines import WithheldError, describe_exception, place_of


class Program(Protocol):
    """What an agent runs from one greeting to the next, in Python or elsewhere."""

    def ready(self, seq: int) -> Response: ...

    def handle(self, request: Request) -> Response | None: ...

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
