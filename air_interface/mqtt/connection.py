"""A connection that comes back by itself, to any member of a broker cluster."""

import asyncio
import contextlib
import re
import time
import zlib
from collections.abc import Callable, Sequence

from air_interface.broker import Broker, Endpoint
from air_interface.errors import RunError
from air_interface.mqtt.clients import chosen_client, session_class
from air_interface.mqtt.session import LoginRefusedError, Session, SessionOptions

_RETRY_S = 0.25


class Connection:
    """Messages published while the broker is away are dropped; the protocol resends them."""

    def __init__(
        self,
        broker: Broker,
        client_id: str,
        subscriptions: Sequence[str],
        on_message: Callable[[str, bytes], None],
        will: tuple[str, bytes] | None = None,
    ) -> None:
        self.broker = broker
        self.reconnects = 0
        self.client = chosen_client()
        self._new_session = session_class(self.client)
        self._client_id = client_id
        self._subscriptions = subscriptions
        self._on_message = on_message
        self._will = will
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
                self._session = await self._connect()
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
            self._session.publish(topic, payload)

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
            await asyncio.sleep(_RETRY_S)
            with contextlib.suppress(ConnectionError):
                self._session = await self._connect()
                self.reconnects += 1

    async def _connect(self) -> Session:
        endpoints = self.broker.endpoints
        # Clients start at different members, which spreads them over a cluster.
        first = zlib.crc32(self._client_id.encode()) % len(endpoints)
        *others, last = endpoints[first:] + endpoints[:first]
        for endpoint in others:
            with contextlib.suppress(ConnectionError):
                return await self._connect_to(endpoint)
        return await self._connect_to(last)

    async def _connect_to(self, endpoint: Endpoint) -> Session:
        session = self._new_session(
            SessionOptions(
                endpoint=endpoint,
                client_id=self._client_id,
                username=self.broker.username,
                password=self.broker.password,
                tls=self.broker.tls_context() if endpoint.tls else None,
                subscriptions=self._subscriptions,
                will=self._will,
                on_message=self._on_message,
            )
        )
        await session.open()
        return session
