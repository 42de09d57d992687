"""One member's side of a run with the reference agent, and other ways to encode its requests."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import msgspec

from air_interface.joining import Request, Response
from channel_emulator.lockstep.core import Core, Responses, Round, drive

_SETTINGS = ("mac", "routing")
"""In these maps any key is a setting, and a setting's type is part of its value."""


class Exchange(NamedTuple):
    moment: str
    """When it took place, such as "slot 3"."""
    request: Request
    response: Response
    payload: bytes | None = None
    """The request's bytes, if they are encoded differently from the emulator's."""
    about: str = ""


def transcribe(
    core: Core[Any], deliver: Callable[[Round], Responses], member: int, end: float
) -> Iterator[Exchange]:
    """Run up to the position `end`, but only as far as the caller reads."""
    exchanges = []

    def overheard(requests: Round) -> Responses:
        responses = deliver(requests)
        if member in requests:
            exchanges.append(Exchange(core.moment(member), requests[member], responses[member]))
        return responses

    drive(core.start(), overheard)
    while core.position < end:
        drive(core.step(), overheard)
        yield from exchanges
        exchanges.clear()


def plain(value: object) -> Any:
    """Bytes stay bytes, which msgspec would otherwise turn into text."""
    return msgspec.to_builtins(value, builtin_types=(bytes,))


def with_defaults(value: Any) -> Any:
    if isinstance(value, msgspec.Struct):
        parts = {key: with_defaults(getattr(value, key)) for key in value.__struct_fields__}
        return plain(value) | parts
    return [with_defaults(item) for item in value] if isinstance(value, tuple) else value


def whole_floats_as_integers(request: Request) -> Any:
    def change(value: Any) -> Any:
        # The distance that stands for a pair that does not couple is too large for any integer.
        whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**63
        return int(value) if whole else value

    return _changed(plain(request), change)


def reversed_with_unknown_keys(request: Request) -> Any:
    def change(value: Any) -> Any:
        unknown = {"added_later": {"type": "stop", "seq": 0, "link": 0}}
        return unknown | dict(reversed(value.items())) if isinstance(value, dict) else value

    return _changed(plain(request), change)


def _changed(value: Any, change: Callable[[Any], Any]) -> Any:
    """Apply `change` at every depth, except within settings."""
    if isinstance(value, dict):
        value = {k: v if k in _SETTINGS else _changed(v, change) for k, v in value.items()}
    elif isinstance(value, tuple | list):
        value = [_changed(item, change) for item in value]
    return change(value)
