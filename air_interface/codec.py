"""MessagePack encoding, with every message validated on arrival."""

from typing import TypeVar

import msgspec

from air_interface.messages import Down, Up

MAX_MESSAGE_BYTES = 1_000_000

_Decoded = TypeVar("_Decoded")
_encoder = msgspec.msgpack.Encoder()
_down_decoder: msgspec.msgpack.Decoder[Down] = msgspec.msgpack.Decoder(Down)
_up_decoder: msgspec.msgpack.Decoder[Up] = msgspec.msgpack.Decoder(Up)


class MalformedMessageError(ValueError):
    """Bytes that are no valid message. The text gives the cause and quotes their start."""


def encode(message: Down | Up) -> bytes:
    return _encoder.encode(message)


def decode_down(payload: bytes) -> Down:
    return _decode(_down_decoder, payload)


def decode_up(payload: bytes) -> Up:
    return _decode(_up_decoder, payload)


def _decode(decoder: msgspec.msgpack.Decoder[_Decoded], payload: bytes) -> _Decoded:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise MalformedMessageError(f"{len(payload)} bytes; the limit is {MAX_MESSAGE_BYTES}")
    try:
        return decoder.decode(payload)
    except msgspec.DecodeError as error:
        cause = str(error)[:200]
    except UnicodeDecodeError:
        cause = "text that is not UTF-8"
    except RecursionError:  # Python's own words for this differ between versions
        cause = "nested too deeply"
    raise MalformedMessageError(f"{cause}, in {payload[:40]!r}")
