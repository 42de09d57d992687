"""A session on aiomqtt, the base client."""

import asyncio
import contextlib
import logging
import socket

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from air_interface.mqtt.session import (
    CONNECT_TIMEOUT_S,
    NO_ANSWER,
    SessionOptions,
    certificate_refused,
    connection_refused,
    subscription_refused,
)

# Failures reach users as exceptions. The library's log would repeat them, and costs time.
_silent = logging.Logger("mqtt", level=logging.CRITICAL)


class AiomqttSession:
    def __init__(self, options: SessionOptions) -> None:
        class Handover(asyncio.Queue[aiomqtt.Message]):
            """Delivers at once: aiomqtt's own iterator starts a task for every message."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                options.on_message(item.topic.value, item.payload)

        self._options = options
        self._client = aiomqtt.Client(
            options.endpoint.host,
            options.endpoint.port,
            username=options.username,
            password=options.password,
            identifier=options.client_id,
            tls_context=options.tls,
            will=aiomqtt.Will(*options.will) if options.will else None,
            clean_session=True,
            timeout=CONNECT_TIMEOUT_S,
            keepalive=options.keepalive_s,
            queue_type=Handover,
            logger=_silent,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def open(self) -> None:
        try:
            await self._client.__aenter__()
            for topic in self._options.subscriptions:
                granted = await self._client.subscribe(topic)
                if any(getattr(code, "is_failure", False) for code in granted):
                    await self.close()
                    raise subscription_refused(topic)
        except MqttConnectError as error:
            raise connection_refused(str(error).partition("] ")[2]) from None
        except aiomqtt.MqttError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise certificate_refused(str(error)) from None
            timed_out = str(error) == "Operation timed out"
            raise ConnectionError(NO_ANSWER if timed_out else str(error)) from None

    def publish(self, topic: str, payload: bytes) -> None:
        """Through paho, which writes when the loop next turns. aiomqtt would need a task for it."""
        self._client._client.publish(topic, payload)

    async def until_lost(self) -> None:
        with contextlib.suppress(aiomqtt.MqttError):
            await anext(self._client.messages)

    async def close(self) -> None:
        """The DISCONNECT queues behind what has been published."""
        with contextlib.suppress(aiomqtt.MqttError, OSError):
            await self._client.__aexit__(None, None, None)
