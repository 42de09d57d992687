"""A session on aiomqtt, the base client."""

import asyncio
import contextlib
import logging
import socket
from typing import Any

import aiomqtt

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

# Failures reach users as exceptions. The library's log would repeat them, and costs time.
_silent = logging.Logger("mqtt", level=logging.CRITICAL)


class _Client(aiomqtt.Client):
    """A client that tells at once how a connection failed, from internals of aiomqtt and paho."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.return_code: int | None = None
        self.is_lost = False
        handle_connack = self._client._handle_connack

        def note_return_code() -> Any:
            """paho reports code 1 as it does a hang-up, and all codes above 5 alike."""
            if len(body := self._client._in_packet["packet"]) == 2:
                self.return_code = body[1]
            return handle_connack()

        self._client._handle_connack = note_return_code  # type: ignore[method-assign]

    def _on_disconnect(self, *arguments: Any, **keywords: Any) -> None:
        super()._on_disconnect(*arguments, **keywords)
        self.is_lost = True
        answers: list[asyncio.Future[Any]] = [self._connected, *self._pending_subscribes.values()]
        for answer in answers:
            if not answer.done():
                answer.set_exception(aiomqtt.MqttError("the connection is lost"))
        for outcome in (*answers, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()  # or asyncio prints it, if nothing waits for it

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt's own method would watch a socket that a hang-up has closed in the meantime."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if sock and sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)


class AiomqttSession:
    def __init__(self, options: SessionOptions) -> None:
        class Handover(asyncio.Queue[aiomqtt.Message]):
            """A queue that delivers at once. aiomqtt's iterator starts a task for every message."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                options.on_message(item.topic.value, item.payload)

        self._options = options
        self._client = _Client(
            options.endpoint.host,
            options.endpoint.port,
            username=options.broker.username,
            password=options.broker.password,
            identifier=options.client_id,
            tls_context=options.tls_context(),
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
        except aiomqtt.MqttError as error:
            if code := self._client.return_code:
                raise connection_refused(code) from None
            if self._client.is_lost or isinstance(error.__context__, HANG_UPS):
                raise hung_up(self._options, was_accepted=code == 0) from None
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise certificate_refused(str(error)) from None
            timed_out = str(error) == "Operation timed out"
            raise ConnectionError(NO_ANSWER if timed_out else str(error)) from None

    def publish(self, topic: str, payload: bytes) -> None:
        """paho writes the message when the loop next turns. aiomqtt would need a task for it."""
        self._client._client.publish(topic, payload)

    async def until_lost(self) -> None:
        with contextlib.suppress(aiomqtt.MqttError):
            await anext(self._client.messages)

    async def close(self) -> None:
        """The DISCONNECT queues behind what has been published."""
        with contextlib.suppress(aiomqtt.MqttError, OSError):
            await self._client.__aexit__(None, None, None)
