"""A connection that comes back by itself, to any member of a broker cluster."""

import asyncio
import contextlib
import dataclasses
import math
import re
import time
import zlib
from collections.abc import Callable, Sequence

from air_interface.broker import Broker, Endpoint
from air_interface.errors import RunError
from air_interface.mqtt.session import (
    KEEPALIVE_S,
    LONGEST_KEEPALIVE_S,
    LoginRefusedError,
    Session,
    SessionOptions,
    chosen_client,
)

_RETRY_S = 0.25
# Fewer dropped connections than this may be a restart, or a move within a cluster.
SUSPICIOUS_DROPS = 3


class Connection:
    """Messages published while the broker is away are dropped; the protocol resends them."""

    def __init__(
        self,
        broker: Broker,
        client_id: str,
        subscriptions: Sequence[str],
        on_message: Callable[[str, bytes], None],
        will: tuple[str, bytes] | None = None,
        more_is_due: Callable[[], object] | None = None,
    ) -> None:
        self.broker = broker
        self.reconnects = 0
        self.drops = 0
        """How many connections broke, as opposed to being closed from here."""
        self.largest_sent = 0
        self.handshake_s = 0.0
        """How long the latest connection took to make, which is several round trips."""
        self.keepalive_s = self._granted_keepalive_s = KEEPALIVE_S
        self.keepalive_refused = False
        self.client = chosen_client()
        self._options = SessionOptions(
            broker, broker.endpoints[0], client_id, subscriptions, on_message, will, more_is_due
        )
        self._session: Session | None = None
        self._keeper: asyncio.Task[None] | None = None
        self._watch: asyncio.Task[None] | None = None
        self._closing = False

    @property
    def connected(self) -> bool:
        return self._session is not None

    async def open(self, wait_s: float, give_up: Callable[[], object] = lambda: False) -> None:
        """Connect, trying again for `wait_s` seconds in case the broker is still starting."""
        deadline = time.monotonic() + wait_s
        while True:
            try:
                self._session = await self._connect(self.keepalive_s)
                break
            except LoginRefusedError as error:
                raise RunError(f"cannot log in to the broker at {self.broker}: {error}") from None
            except ConnectionError as error:
                if time.monotonic() >= deadline or give_up():
                    cause = re.sub(r"^\[Errno -?\d+\] ", "", str(error))
                    raise RunError(f"cannot reach the broker at {self.broker}: {cause}") from None
            await asyncio.sleep(_RETRY_S)
        self._keeper = asyncio.create_task(self._keep_connected())

    def publish(self, topic: str, payload: bytes) -> None:
        if self._session:
            if len(payload) > self.largest_sent:
                self.largest_sent = len(payload)
            self._session.publish(topic, payload)

    def outlast(self, pause_s: float) -> bool:
        """Ask for a keep-alive that outlasts this pause. True if that takes a new connection."""
        wanted_s = math.ceil(min(pause_s, LONGEST_KEEPALIVE_S)) if pause_s > 0 else 0
        if self.keepalive_refused or wanted_s <= self._granted_keepalive_s:
            return False
        self.keepalive_s = wanted_s
        self.renew()
        return True

    def explain_drops(self, drops: int) -> str:
        return (
            f"the broker at {self.broker} dropped the connection {drops} times; it probably limits "
            f"the size of a packet (ours hold up to {self.largest_sent:,} bytes, and a topic), "
            "or its access list denies a topic"
        )

    def renew(self) -> None:
        """Drop the connection and make another."""
        if self._watch:
            self._watch.cancel()

    async def close(self) -> None:
        # Before Python 3.12, wait_for can swallow a cancellation, so the keeper has a flag too.
        self._closing = True
        if self._keeper:
            self._keeper.cancel()
            await asyncio.wait([self._keeper])
        self.renew()
        if self._session:
            await self._session.close()
            self._session = None

    async def _keep_connected(self) -> None:
        while not self._closing:
            if self._session:
                self._watch = asyncio.create_task(self._session.until_lost())
                await asyncio.wait([self._watch])
                session, self._session = self._session, None
                if self._watch.cancelled():
                    await session.close()
                else:
                    self.drops += 1
            await asyncio.sleep(_RETRY_S)
            with contextlib.suppress(ConnectionError):
                self._session = await self._reconnect()
                self.reconnects += 1

    async def _reconnect(self) -> Session:
        """Brokers refuse a long keep-alive in many ways, so a short one is tried to compare."""
        if self.keepalive_s > KEEPALIVE_S:
            with contextlib.suppress(ConnectionError):
                return await self._connect(self.keepalive_s)
            await (await self._connect(KEEPALIVE_S)).close()
            with contextlib.suppress(ConnectionError):  # it may just have come back
                return await self._connect(self.keepalive_s)
            self.keepalive_s, self.keepalive_refused = KEEPALIVE_S, True
        return await self._connect(self.keepalive_s)

    async def _connect(self, keepalive_s: int) -> Session:
        endpoints = self.broker.endpoints
        # Clients start at different members, which spreads them over a cluster.
        first = zlib.crc32(self._options.client_id.encode()) % len(endpoints)
        *others, last = endpoints[first:] + endpoints[:first]
        for endpoint in others:
            with contextlib.suppress(ConnectionError):
                return await self._connect_to(endpoint, keepalive_s)
        return await self._connect_to(last, keepalive_s)

    async def _connect_to(self, endpoint: Endpoint, keepalive_s: int) -> Session:
        options = dataclasses.replace(self._options, endpoint=endpoint, keepalive_s=keepalive_s)
        session, began = session_class(self.client)(options), time.monotonic()
        await session.open()
        self.handshake_s = time.monotonic() - began
        self._granted_keepalive_s = keepalive_s
        return session


def session_class(client: str) -> Callable[[SessionOptions], Session]:
    """Only the chosen library is imported."""
    if client == "gmqtt":
        from air_interface.mqtt.gmqtt_session import GmqttSession

        return GmqttSession
    from air_interface.mqtt.aiomqtt_session import AiomqttSession

    return AiomqttSession
