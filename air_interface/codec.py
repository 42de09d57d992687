"""MessagePack encoding, with every message validated on arrival."""

from collections.abc import Callable
from typing import TypeVar

import msgspec

from air_interface.slotted.messages import Down, Up

MAX_MESSAGE_BYTES = 1_000_000

_Decoded = TypeVar("_Decoded")


class MalformedMessageError(ValueError):
    """Bytes that are no valid message. The text gives the cause and quotes their start."""


encode: Callable[[Down | Up], bytes] = msgspec.msgpack.Encoder().encode


def _checked(decode: Callable[[bytes], _Decoded]) -> Callable[[bytes], _Decoded]:
    def decode_checked(payload: bytes) -> _Decoded:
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


decode_down: Callable[[bytes], Down] = _checked(msgspec.msgpack.Decoder(Down).decode)
decode_up: Callable[[bytes], Up] = _checked(msgspec.msgpack.Decoder(Up).decode)
