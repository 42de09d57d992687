"""A shorter way between gmqtt and its socket. It relies on the internals of gmqtt 0.8.

gmqtt reads through a stream and a task, takes dozens of calls over each message, and makes one
system call for each that it sends. This reads into one buffer, handles messages itself, and sends
a round's together. Logins, subscriptions and the keep-alive are still gmqtt's.
"""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from air_interface.mqtt import publishes

_READ_BYTES = 2**16


class Shortcut(asyncio.BufferedProtocol):
    def __init__(self, client: Any, on_message: Callable[[str, bytes], None]) -> None:
        """Takes over a connected client, which must not have subscribed yet."""
        self._connection = client._connection
        self._transport: asyncio.Transport = self._connection._transport
        self._gmqtt = self._connection._protocol
        self._write = self._gmqtt.write_data
        self._on_message = on_message
        self._buffer = memoryview(bytearray(_READ_BYTES))
        self._unparsed = b""
        self._unsent: list[bytes] = []
        self._flush_is_due = False
        self._gmqtt.write_data = self._queue
        self._transport.set_protocol(self)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._connection._last_data_in = time.monotonic()
        data = self._unparsed + self._buffer[:nbytes]
        self._flush_is_due = True  # so that answers leave below, without a turn of the event loop
        try:
            self._unparsed = publishes.unpack(data, self._on_message, self._gmqtt._read_packet)
        except publishes.NotMqttError:
            self._transport.abort()
        finally:
            self._flush()

    def connection_lost(self, exc: Exception | None) -> None:
        self._gmqtt.connection_lost(exc)

    def publish(self, topic: str, payload: bytes) -> None:
        self._queue(publishes.pack(topic, payload))

    def stop_batching(self) -> None:
        """gmqtt closes the socket right after its DISCONNECT, so that one cannot wait."""
        self._flush()
        self._gmqtt.write_data = self._write

    def _flush(self) -> None:
        self._flush_is_due = False
        if self._unsent:
            self._write(b"".join(self._unsent))
            self._unsent.clear()

    def _queue(self, packet: bytes) -> None:
        self._unsent.append(packet)
        if not self._flush_is_due:
            self._flush_is_due = True
            asyncio.get_running_loop().call_soon(self._flush)
