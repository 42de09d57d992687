"""MessagePack encoding, with every message validated on arrival."""

from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import Any

import msgspec

from air_interface.joining import Down, Failure, Gone, Join, Ping, Request, Response, Stop, Up

MAX_MESSAGE_BYTES = 1_000_000


class MalformedMessageError(ValueError):
    """Bytes that are no valid message. The text gives the cause and quotes their start."""


encode: Callable[[Down | Up], bytes] = msgspec.msgpack.Encoder().encode


def _decoder(*types: Any) -> Callable[[bytes], Any]:
    decode = msgspec.msgpack.Decoder(reduce(or_, types)).decode

    def decode_checked(payload: bytes) -> Any:
        if len(payload) > MAX_MESSAGE_BYTES:
            raise MalformedMessageError(f"{len(payload)} bytes; the limit is {MAX_MESSAGE_BYTES}")
        try:
            return decode(payload)
        except msgspec.DecodeError as error:
            cause = str(error)[:200]
        except UnicodeDecodeError:
            cause = "text that is not UTF-8"
        except RecursionError:  # Python's own words for this differ between versions
            cause = "nested too deeply"
        raise MalformedMessageError(f"{cause}, in {payload[:40]!r}")

    return decode_checked


class MessageSet:
    """The messages of one air or of several, together with those of `joining`."""

    def __init__(
        self, requests: tuple[type[Request], ...], responses: tuple[type[Response], ...]
    ) -> None:
        self.requests, self.responses = requests, responses
        self.down = (*requests, Ping, Stop)
        self.up = (*responses, Failure, Join, Gone)
        self.decode_down: Callable[[bytes], Down] = _decoder(*self.down)
        self.decode_up: Callable[[bytes], Up] = _decoder(*self.up)

    def __or__(self, other: "MessageSet") -> "MessageSet":
        return MessageSet(self.requests + other.requests, self.responses + other.responses)
