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
from air_interface.mqtt.session import SessionOptions

_READ_BYTES = 2**16
# While it lingers, the event loop gets its turn after this long, or after this long a silence.
_LINGER_S, _QUIET_MS = 0.1, 20


class Shortcut(asyncio.BufferedProtocol):
    def __init__(self, client: Any, options: SessionOptions) -> None:
        """Takes over a connected client, which must not have subscribed yet."""
        self._connection = client._connection
        self._transport: asyncio.Transport = self._connection._transport
        self._gmqtt = self._connection._protocol
        self._write = self._gmqtt.write_data
        self._on_message = options.on_message
        self._on_other = self._gmqtt._read_packet
        self._buffer = memoryview(bytearray(_READ_BYTES))
        self._unparsed = b""
        self._unsent = bytearray()
        self._flush_is_due = False
        self._more_is_due = None if options.tls else options.more_is_due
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
            if self._more_is_due and not self._transport.get_write_buffer_size():
                self._linger(self._more_is_due)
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
        self._more_is_due = None
        self._gmqtt.write_data = self._write

    def _linger(self, more_is_due: Callable[[], object]) -> None:
        """Wait on the socket, not in the event loop. That meets any trouble again afterwards."""
        socket, unsent = self._transport.get_extra_info("socket").fileno(), self._unsent
        poller = select.poll()
        poller.register(socket, select.POLLIN)
        until = self._connection._last_data_in + _LINGER_S
        while unsent or more_is_due():
            try:
                if unsent:
                    self._connection._last_data_out = until - _LINGER_S
                    del unsent[: os.write(socket, unsent)]
                if unsent or time.monotonic() > until or not poller.poll(_QUIET_MS):
                    return
                size = os.readv(socket, (self._buffer,))
            except OSError:
                return
            if not size:
                return
            self._unparsed = unpack(
                self._unparsed + self._buffer[:size], self._on_message, self._on_other
            )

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
