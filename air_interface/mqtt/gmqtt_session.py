"""A session on gmqtt, the faster client of the extra `fast`."""

import asyncio
import contextlib
import logging
import os
import ssl
from collections.abc import Callable
from typing import Any

import gmqtt
from gmqtt.mqtt.constants import MQTTv311

from air_interface.mqtt.gmqtt_shortcut import Shortcut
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
_SUBSCRIPTION_FAILED = 0x80


class _Client(gmqtt.Client):  # type: ignore[misc]
    async def reconnect(self, delay: bool = False) -> None:
        """`Connection` does this, with a new session and perhaps another member of a cluster."""


class GmqttSession:
    def __init__(self, options: SessionOptions) -> None:
        self._options = options
        self._lost = asyncio.Event()
        self._was_accepted = False
        self._shortcut: Shortcut | None = None
        self.publish: Callable[[str, bytes], None]
        self._granted: asyncio.Queue[int | None] = asyncio.Queue()
        will = gmqtt.Message(*options.will) if options.will else None
        client = self._client = _Client(options.client_id, clean_session=True, will_message=will)
        if options.username:
            client.set_auth_credentials(options.username, options.password)
        client.on_connect = self._on_connect
        client.on_message = self._on_message
        client.on_subscribe = lambda _client, _id, codes, _properties: self._granted.put_nowait(
            codes[0]
        )
        client.on_disconnect = self._on_disconnect

    async def open(self) -> None:
        try:
            await self._connect()
        except BaseException:
            await self.close()
            raise

    async def _connect(self) -> None:
        options = self._options
        host, port = options.endpoint.host, options.endpoint.port
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                await self._client.connect(host, port, options.tls, options.keepalive_s, MQTTv311)
                if self._lost.is_set():
                    raise hung_up(options, self._was_accepted)
                self._shortcut = Shortcut(self._client, options)
                self.publish = self._shortcut.publish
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
            cause = os.strerror(error.errno or 0) if system else str(error)
            raise ConnectionError(cause) from None

    async def until_lost(self) -> None:
        await self._lost.wait()
        await self.close()

    async def close(self) -> None:
        if self._shortcut:
            self._shortcut.stop_batching()
        with contextlib.suppress(OSError):
            async with asyncio.timeout(2):
                await self._client.disconnect()

    def _on_connect(self, *_details: Any) -> None:
        self._was_accepted = True

    def _on_disconnect(self, *_details: Any) -> None:
        self._lost.set()
        # gmqtt would go on waiting for an answer that can no longer come.
        self._client._connack_received.set()
        self._granted.put_nowait(None)

    def _on_message(self, _client: Any, topic: str | bytes, payload: bytes, *_details: Any) -> None:
        if isinstance(topic, str):  # gmqtt hands over a topic that is not UTF-8 as bytes
            self._options.on_message(topic, payload)
