"""PUBLISH at QoS 0, which is nearly all of a run's traffic. Every other packet is a library's."""

import functools
from collections.abc import Callable

_PUBLISH = 0x30
_SHORT_HEADS = [bytes([_PUBLISH, size]) for size in range(128)]
_LONGEST_HEAD = 5


class NotMqttError(ValueError):
    pass


def pack(topic: str, payload: bytes) -> bytes:
    body = _packed_topic(topic) + payload
    if (size := len(body)) < 128:
        return _SHORT_HEADS[size] + body
    head = bytearray([_PUBLISH])
    while size >= 128:
        head.append(size & 127 | 128)
        size >>= 7
    return bytes([*head, size]) + body


def unpack(
    data: bytes, on_message: Callable[[str, bytes], None], on_other: Callable[[bytes], object]
) -> bytes:
    """Hand over each whole packet, in order, and return the bytes that are left."""
    start, available = 0, len(data)
    while start + 1 < available:
        size, body = data[start + 1], start + 2
        if size >= 128:
            size, body = _long_size(data, start)
        if (end := body + size) > available:
            break
        if data[start] != _PUBLISH or size < 2:
            on_other(data[start:end])
        elif (payload := body + 2 + (data[body] << 8 | data[body + 1])) <= end:
            try:
                topic = data[body + 2 : payload].decode()
            except UnicodeDecodeError:  # no agent has such an address
                pass
            else:
                on_message(topic, data[payload:end])
        start = end
    return data[start:]


@functools.lru_cache(1 << 16)
def _packed_topic(topic: str) -> bytes:
    encoded = topic.encode()
    return len(encoded).to_bytes(2) + encoded


def _long_size(data: bytes, start: int) -> tuple[int, int]:
    """The size, and where the body starts. That is beyond the data if the head is not whole."""
    size = 0
    for place, byte in enumerate(data[start + 1 : start + _LONGEST_HEAD]):
        size |= (byte & 127) << 7 * place
        if byte < 128:
            return size, start + place + 2
    if len(data) >= start + _LONGEST_HEAD:
        raise NotMqttError
    return 0, len(data) + 1
