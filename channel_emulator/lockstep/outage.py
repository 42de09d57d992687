"""Bounds the time that the broker may be away, in one piece or in many."""

from air_interface.mqtt.connection import SUSPICIOUS_DROPS, Connection


class Outage:
    """Counts ticks from a loss of the connection. A reconnect ends it only if it does some good."""

    def __init__(self, connection: Connection, limit_ticks: int) -> None:
        self._connection = connection
        self._limit = limit_ticks
        self._offline = self._online = self._ticks = 0
        self._drops_before = connection.drops

    @property
    def drops(self) -> int:
        return self._connection.drops - self._drops_before

    @property
    def is_gone(self) -> bool:
        return self._offline >= self._limit

    @property
    def keeps_dropping(self) -> bool:
        return self._ticks >= self._limit and self.drops >= SUSPICIOUS_DROPS and self._offline > 0

    def tick(self, progressed: bool) -> None:
        connected = self._connection.connected
        self._offline = 0 if connected else self._offline + 1
        self._online = self._online + 1 if connected else 0
        if progressed or self._online >= self._limit:
            self._ticks, self._drops_before = 0, self._connection.drops
        self._ticks += self.drops > 0
