"""One emulator to a run name. A newcomer publishes a token; the holder answers with none."""

import asyncio
import secrets

from air_interface.errors import RunError
from air_interface.mqtt.connection import Connection
from air_interface.topics import Topics

_LISTEN_S = 0.3


class Claim:
    def __init__(self, connection: Connection, topics: Topics) -> None:
        self.held = False
        self._connection = connection
        self._topics = topics
        self._token = secrets.token_bytes(8)
        self._contested = False

    async def acquire(self) -> None:
        self._connection.publish(self._topics.claim, self._token)
        await asyncio.sleep(_LISTEN_S)
        if self._contested:
            raise RunError(
                f"another emulator has the run name {self._topics.run!r} on "
                f"{self._connection.broker}; choose another with --run"
            )
        self.held = True

    def receive(self, payload: bytes) -> None:
        if not self.held:
            self._contested |= payload < self._token  # of two newcomers, the lower token wins
        elif payload:
            self._connection.publish(self._topics.claim, b"")
