"""A shorter way between gmqtt and its socket. It relies on the internals of gmqtt 0.8.

gmqtt reads through a stream and a task, into a fresh 256 KiB block each time, and makes one
system call for each message that it sends. This reads into one buffer and parses at once, and
sends a round's messages together. All MQTT is still gmqtt's.
"""

import asyncio
from typing import Any

_READ_BYTES = 2**16


class Shortcut(asyncio.BufferedProtocol):
    def __init__(self, client: Any) -> None:
        """Takes over a connected client, which must not have subscribed yet."""
        self._transport: asyncio.Transport = client._connection._transport
        self._gmqtt = client._connection._protocol
        self._write = self._gmqtt.write_data
        self._buffer = memoryview(bytearray(_READ_BYTES))
        self._unparsed = b""
        self._unsent: list[bytes] = []
        self._flush_is_due = False
        self._gmqtt.write_data = self._queue
        self._transport.set_protocol(self)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        data = self._unparsed + self._buffer[:nbytes]
        self._flush_is_due = True  # so that answers leave below, without a turn of the event loop
        parsed = self._gmqtt._read_packet(data)
        self._unparsed = data[parsed:]
        self._flush()
        if parsed < 0:  # the stream is not MQTT
            self._transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._gmqtt.connection_lost(exc)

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
