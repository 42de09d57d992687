"""What the reference agent answers: one member's side of a run, made in-process."""

from collections.abc import Callable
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
    steps: int,
) -> list[Exchange]:
    exchanges = []

    def overheard(requests: Round) -> Responses:
        responses = deliver(requests)
        if member in requests:
            exchanges.append(Exchange(moment(), requests[member], responses[member]))
        return responses

    drive(core.start(), overheard)
    for _ in range(steps):
        drive(core.step(), overheard)
    return exchanges
