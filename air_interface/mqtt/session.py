"""What a client library has to provide: one connection, at QoS 0, with a clean session."""

import ssl
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from air_interface.broker import Endpoint

CONNECT_TIMEOUT_S = 5.0
KEEPALIVE_S = 60
LONGEST_KEEPALIVE_S = 65_535
NO_ANSWER = "no MQTT answer; does it need mqtts://?"


class LoginRefusedError(ConnectionError):
    """The broker, or its certificate, said no. Trying again will not help."""


def connection_refused(cause: str) -> ConnectionError:
    if "unavailable" in cause.lower():
        return ConnectionError(cause.lower())
    cause = cause.lower().replace("authorised", "authorized")
    return LoginRefusedError(f"{cause}; check the user name and password")


def certificate_refused(ssl_message: str) -> ConnectionError:
    cause = ssl_message.partition("] ")[2].partition(" (_ssl")[0]
    return LoginRefusedError(f"{cause}; check the CA file and host name")


def subscription_refused(topic: str) -> ConnectionError:
    return LoginRefusedError(f"it does not allow a subscription to {topic}")


@dataclass(frozen=True)
class SessionOptions:
    endpoint: Endpoint
    client_id: str
    username: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None
    subscriptions: Sequence[str]
    will: tuple[str, bytes] | None
    keepalive_s: int
    on_message: Callable[[str, bytes], None]
    more_is_due: Callable[[], object] | None = None
    """Given where all that is urgent happens inside `on_message`. The event loop may then be kept
    waiting for a moment: after a message that was answered, and while this is true."""


class Session(Protocol):
    async def open(self) -> None:
        """Connect and subscribe, or raise ConnectionError."""

    @property
    def publish(self) -> Callable[[str, bytes], None]:
        """Queue a message without waiting. It is lost if the connection is."""

    async def until_lost(self) -> None:
        """Return when the connection breaks."""

    async def close(self) -> None:
        """Send what is queued, then disconnect without setting off the will."""
