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
HANG_UPS = (ConnectionResetError, BrokenPipeError, ssl.SSLEOFError, ssl.SSLZeroReturnError)
_SERVER_UNAVAILABLE = 3
_REFUSALS = {
    1: "unacceptable protocol version; it must allow MQTT 3.1.1",
    # Mosquitto also says this of a keep-alive above its max_keepalive.
    2: "identifier rejected; it must allow any client id of 16 letters and digits, "
    f"and a keep-alive of {KEEPALIVE_S} s",
    4: "bad user name or password; check the user name and password",
    5: "not authorized; check the user name and password",
}


class LoginRefusedError(ConnectionError):
    """The broker, or its certificate, said no. Trying again will not help."""


def connection_refused(code: int) -> ConnectionError:
    """By the return code of a CONNACK."""
    if code == _SERVER_UNAVAILABLE:
        return ConnectionError("server unavailable")
    undefined = f"return code {code}, which MQTT 3.1.1 does not define; see the broker's log"
    return LoginRefusedError(_REFUSALS.get(code, undefined))


def hung_up(options: "SessionOptions", was_accepted: bool) -> ConnectionError:
    """Worth another try: a proxy does this while the broker behind it starts."""
    if was_accepted:
        return ConnectionError("it hung up after the login; its access list may deny a topic")
    advice = "does it offer TLS on this port?" if options.tls else "does it need mqtts://?"
    return ConnectionError(f"it hung up without an MQTT answer; {advice}")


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
