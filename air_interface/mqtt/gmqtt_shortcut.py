"""A shorter way between gmqtt and its socket. It relies on the internals of gmqtt 0.8.

gmqtt reads through a stream and a task, takes dozens of calls over each message, and makes one
system call for each that it sends. Agents wake with cold caches, where a call costs microseconds.
This handles messages itself, and sends a round's together. All else is still gmqtt's.
"""

import asyncio
import os
import select
import time
from collections.abc import Callable
from typing import Any

from air_interface.mqtt.publishes import NotMqttError, pack, unpack

_READ_BYTES = 2**16
# While it lingers, the event loop gets its turn after this long, or after this long a silence.
_LINGER_S, _QUIET_MS = 0.1, 20


class Shortcut(asyncio.BufferedProtocol):
    def __init__(
        self, client: Any, on_message: Callable[[str, bytes], None], lingers: bool
    ) -> None:
        """Takes over a connected client, which must not have subscribed yet.

        If it `lingers`, it waits on the socket for the next message, and not in the event loop.
        """
        self._connection = client._connection
        self._transport: asyncio.Transport = self._connection._transport
        self._gmqtt = self._connection._protocol
        self._write = self._gmqtt.write_data
        self._on_message = on_message
        self._on_other = self._gmqtt._read_packet
        self._buffer = memoryview(bytearray(_READ_BYTES))
        self._unparsed = b""
        self._unsent = bytearray()
        self._flush_is_due = False
        self._may_linger = lingers and self._transport.get_extra_info("sslcontext") is None
        self._gmqtt.write_data = self._queue
        self._transport.set_protocol(self)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._connection._last_data_in = time.monotonic()
        self._flush_is_due = True  # so that answers leave below, without a turn of the event loop
        try:
            data = self._unparsed + self._buffer[:nbytes]
            self._unparsed = unpack(data, self._on_message, self._on_other)
            if self._may_linger and self._unsent and not self._transport.get_write_buffer_size():
                self._linger()
        except NotMqttError:
            self._transport.abort()
        finally:
            self._flush()

    def connection_lost(self, exc: Exception | None) -> None:
        self._gmqtt.connection_lost(exc)

    def publish(self, topic: str, payload: bytes) -> None:
        self._unsent += pack(topic, payload)
        if not self._flush_is_due:
            self._queue(b"")

    def stop_batching(self) -> None:
        """gmqtt closes the socket right after its DISCONNECT, so that one cannot wait."""
        self._flush()
        self._may_linger = False
        self._gmqtt.write_data = self._write

    def _linger(self) -> None:
        """While each message gets an answer. The event loop meets any trouble again, after this."""
        socket, unsent, poller = (
            self._transport.get_extra_info("socket").fileno(),
            self._unsent,
            select.poll(),
        )
        poller.register(socket, select.POLLIN)
        self._connection._last_data_out = began = self._connection._last_data_in
        while unsent:
            try:
                del unsent[: os.write(socket, unsent)]
                if unsent or time.monotonic() > began + _LINGER_S or not poller.poll(_QUIET_MS):
                    return
                data = self._unparsed + self._buffer[: os.readv(socket, (self._buffer,))]
            except OSError:
                return
            self._unparsed = unpack(data, self._on_message, self._on_other)

    def _flush(self) -> None:
        self._flush_is_due = False
        if self._unsent:
            self._write(bytes(self._unsent))
            self._unsent.clear()

    def _queue(self, packet: bytes) -> None:
        self._unsent += packet
        if not self._flush_is_due:
            self._flush_is_due = True
            asyncio.get_running_loop().call_soon(self._flush)
