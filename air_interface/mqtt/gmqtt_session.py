"""A session on gmqtt, the faster client of the extra `fast`. It relies on internals of gmqtt 0.8.

gmqtt connects, subscribes and pings. The session takes over its socket for PUBLISH at QoS 0, which
is nearly all of a run's traffic: through gmqtt's own `publish` and `on_message`, a whole run takes
1.7 times the processor time.
"""

import asyncio
import contextlib
import functools
import logging
import os
import select
import ssl
import time
from collections.abc import Callable
from typing import Any

import gmqtt
from gmqtt.mqtt.constants import MQTTv311
from gmqtt.mqtt.utils import pack_variable_byte_integer

from air_interface.mqtt.session import (
    CONNECT_TIMEOUT_S,
    HANG_UPS,
    NO_ANSWER,
    SessionOptions,
    certificate_refused,
    connection_refused,
    hung_up,
    subscription_refused,
)

# Failures reach users as exceptions. The library's log would repeat them.
logging.getLogger("gmqtt").setLevel(logging.CRITICAL + 1)
_PUBLISH, _SUBSCRIPTION_FAILED = 0x30, 0x80
_SHORT_HEADERS = [bytes([_PUBLISH, size]) for size in range(128)]
_LONGEST_HEADER = 5
# Polling gives the event loop its turn after this long, or after a silence of this long.
_POLL_S, _QUIET_MS = 0.1, 20


class _Client(gmqtt.Client):  # type: ignore[misc]
    async def reconnect(self, delay: bool = False) -> None:
        """`Connection` does this, with a new session and perhaps another member of a cluster."""


class GmqttSession(asyncio.BufferedProtocol):
    def __init__(self, options: SessionOptions) -> None:
        self._options = options
        self._lost = asyncio.Event()
        self._was_accepted = self._flush_is_due = False
        self._granted: asyncio.Queue[int | None] = asyncio.Queue()
        self._buffer, self._unparsed, self._unsent = memoryview(bytearray(2**16)), b"", bytearray()
        self._on_message = options.on_message
        self._more_is_due = None if options.endpoint.tls else options.more_is_due
        will = gmqtt.Message(*options.will) if options.will else None
        client = self._client = _Client(options.client_id, clean_session=True, will_message=will)
        if options.broker.username:
            client.set_auth_credentials(options.broker.username, options.broker.password)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe = lambda _client, _id, codes, _: self._granted.put_nowait(codes[0])

    async def open(self) -> None:
        try:
            await self._connect()
        except BaseException:
            await self.close()
            raise

    async def _connect(self) -> None:
        options, tls = self._options, self._options.tls_context()
        host, port = options.endpoint.host, options.endpoint.port
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                await self._client.connect(host, port, tls, options.keepalive_s, MQTTv311)
                if self._lost.is_set():
                    raise hung_up(options, self._was_accepted)
                self._connection = self._client._connection
                self._transport: asyncio.Transport = self._connection._transport
                self._on_other = self._connection._protocol._read_packet
                self._transport.set_protocol(self)
                for topic in options.subscriptions:
                    self._client.subscribe(topic)
                    if (granted := await self._granted.get()) is None:
                        raise hung_up(options, self._was_accepted)
                    if granted == _SUBSCRIPTION_FAILED:
                        raise subscription_refused(topic)
        except gmqtt.MQTTConnectError as error:
            raise connection_refused(error._code) from None
        except TimeoutError:
            raise ConnectionError(NO_ANSWER) from None
        except ssl.SSLCertVerificationError as error:
            raise certificate_refused(str(error)) from None
        except OSError as error:
            if error.errno is None and isinstance(error, ConnectionError) and error.args:
                raise  # one of ours
            if isinstance(error, HANG_UPS):
                raise hung_up(options, self._was_accepted) from None
            system = error.errno and error.errno > 0 and not isinstance(error, ssl.SSLError)
            raise ConnectionError(os.strerror(error.errno or 0) if system else str(error)) from None

    def publish(self, topic: str, payload: bytes) -> None:
        """All messages of a round leave in one system call."""
        self._unsent += pack(topic, payload)
        if not self._flush_is_due:
            self._flush_is_due = True
            asyncio.get_running_loop().call_soon(self._flush)

    async def until_lost(self) -> None:
        await self._lost.wait()
        await self.close()

    async def close(self) -> None:
        self._flush()
        with contextlib.suppress(OSError):
            async with asyncio.timeout(2):
                await self._client.disconnect()

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._connection._last_data_in = time.monotonic()
        self._flush_is_due = True  # so that answers leave below, without a turn of the event loop
        try:
            data = self._unparsed + self._buffer[:nbytes]
            self._unparsed = unpack(data, self._on_message, self._on_other)
            if self._more_is_due and not self._transport.get_write_buffer_size():
                self._poll(self._more_is_due)
        except NotMqttError:
            self._transport.abort()
        finally:
            self._flush()

    def connection_lost(self, exc: Exception | None) -> None:
        self._connection._protocol.connection_lost(exc)

    def _poll(self, more_is_due: Callable[[], object]) -> None:
        """Serve the socket outside the event loop. Any error is left for the loop to meet again."""
        socket, unsent = self._transport.get_extra_info("socket").fileno(), self._unsent
        poller = select.poll()
        poller.register(socket, select.POLLIN)
        until = self._connection._last_data_in + _POLL_S
        while unsent or more_is_due():
            try:
                if unsent:
                    self._connection._last_data_out = until - _POLL_S
                    del unsent[: os.write(socket, unsent)]
                if unsent or time.monotonic() > until or not poller.poll(_QUIET_MS):
                    return
                if not (size := os.readv(socket, (self._buffer,))):
                    return
            except OSError:
                return
            data = self._unparsed + self._buffer[:size]
            self._unparsed = unpack(data, self._on_message, self._on_other)

    def _flush(self) -> None:
        self._flush_is_due = False
        if self._unsent:
            self._connection._protocol.write_data(bytes(self._unsent))
            self._unsent.clear()

    def _on_connect(self, *_details: Any) -> None:
        self._was_accepted = True

    def _on_disconnect(self, *_details: Any) -> None:
        self._lost.set()
        # gmqtt would go on waiting for an answer that can no longer come.
        self._client._connack_received.set()
        self._granted.put_nowait(None)


class NotMqttError(ValueError):
    pass


def pack(topic: str, payload: bytes) -> bytes:
    body = _packed_topic(topic) + payload
    if (size := len(body)) < 128:
        return _SHORT_HEADERS[size] + body
    return bytes([_PUBLISH, *pack_variable_byte_integer(size)]) + body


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
    """The size of a packet's body and where it starts: past the data, if the header is cut off."""
    size = 0
    for place, byte in enumerate(data[start + 1 : start + _LONGEST_HEADER]):
        size |= (byte & 127) << 7 * place
        if byte < 128:
            return size, start + place + 2
    if len(data) >= start + _LONGEST_HEADER:
        raise NotMqttError
    return 0, len(data) + 1
