"""What the reference agent answers: one member's side of a run, made in-process."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from air_interface.joining import Request, Response
from channel_emulator.lockstep.core import Core
from channel_emulator.lockstep.rounds import Responses, Round, drive


class Exchange(NamedTuple):
    moment: str
    """As in "slot 3"."""
    request: Request
    response: Response
    payload: bytes | None = None
    """The request's bytes, where they are not the emulator's."""
    about: str = ""


def transcribe(
    core: Core[Any],
    deliver: Callable[[Round], Responses],
    member: int,
    moment: Callable[[], str],
    is_over: Callable[[], bool],
) -> Iterator[Exchange]:
    """The run goes on only as far as this is read."""
    exchanges = []

    def overheard(requests: Round) -> Responses:
        responses = deliver(requests)
        if member in requests:
            exchanges.append(Exchange(moment(), requests[member], responses[member]))
        return responses

    drive(core.start(), overheard)
    while not is_over():
        drive(core.step(), overheard)
        yield from exchanges
        exchanges.clear()
