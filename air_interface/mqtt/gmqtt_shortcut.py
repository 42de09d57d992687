"""A shorter way between gmqtt and its socket. It relies on the internals of gmqtt 0.8.

gmqtt reads through a stream and a task, takes dozens of calls over each message, and makes one
system call for each that it sends. This reads into one buffer, handles messages itself, and sends
a round's together. Logins, subscriptions and the keep-alive are still gmqtt's.
"""

import asyncio
import os
import select
import time
from collections.abc import Callable
from typing import Any

from air_interface.mqtt import publishes

_READ_BYTES = 2**16
# The event loop gets its turn after this long, or after this long a silence.
_LINGER_S, _QUIET_MS = 0.1, 20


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
        self._poll: Callable[[int], object] | None = None
        self._gmqtt.write_data = self._queue
        self._transport.set_protocol(self)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._take(nbytes)
        if self._poll is None:
            return
        until = self._connection._last_data_in + _LINGER_S
        # An error, or the end of the stream, is still there when the event loop looks.
        while self._connection._last_data_in < until and self._is_clear() and self._poll(_QUIET_MS):
            try:
                nbytes = os.readv(self._socket, [self._buffer])
            except OSError:
                return
            if not nbytes:
                return
            self._take(nbytes)

    def connection_lost(self, exc: Exception | None) -> None:
        self._gmqtt.connection_lost(exc)

    def publish(self, topic: str, payload: bytes) -> None:
        self._queue(publishes.pack(topic, payload))

    def linger(self) -> None:
        """After a message, wait for the next on the socket, and not in the event loop."""
        if (
            self._transport.get_extra_info("sslcontext") is None
            and not self._transport.is_closing()
        ):
            self._socket: int = self._transport.get_extra_info("socket").fileno()
            poller = select.poll()
            poller.register(self._socket, select.POLLIN)
            self._poll = poller.poll

    def stop_batching(self) -> None:
        """gmqtt closes the socket right after its DISCONNECT, so that one cannot wait."""
        self._flush()
        self._gmqtt.write_data = self._write

    def _is_clear(self) -> bool:
        return not (self._transport.get_write_buffer_size() or self._transport.is_closing())

    def _take(self, nbytes: int) -> None:
        self._connection._last_data_in = time.monotonic()
        data = self._unparsed + self._buffer[:nbytes]
        self._flush_is_due = True  # so that answers leave below, without a turn of the event loop
        try:
            self._unparsed = publishes.unpack(data, self._on_message, self._gmqtt._read_packet)
        except publishes.NotMqttError:
            self._transport.abort()
        finally:
            self._flush()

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
