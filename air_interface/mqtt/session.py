"""Which client library is used, and what it has to provide: one clean session at QoS 0."""

import importlib.util
import os
import ssl
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from air_interface.broker import Broker, Endpoint
from air_interface.errors import InputError
from air_interface.wording import suggest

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
CLIENT_VARIABLE = "SPATIAL_CSMA_MQTT_CLIENT"
CLIENTS = ("aiomqtt", "gmqtt")


class LoginRefusedError(ConnectionError):
    """The broker, or its certificate, said no. Trying again will not help."""


def connection_refused(code: int) -> ConnectionError:
    """The error for this return code of a CONNACK."""
    if code == _SERVER_UNAVAILABLE:
        return ConnectionError("server unavailable")
    undefined = f"return code {code}, which MQTT 3.1.1 does not define; see the broker's log"
    return LoginRefusedError(_REFUSALS.get(code, undefined))


def hung_up(options: "SessionOptions", was_accepted: bool) -> ConnectionError:
    """A hang-up is worth another try: a proxy hangs up while the broker behind it starts."""
    if was_accepted:
        return ConnectionError("it hung up after the login; its access list may deny a topic")
    advice = "does it offer TLS on this port?" if options.endpoint.tls else "does it need mqtts://?"
    return ConnectionError(f"it hung up without an MQTT answer; {advice}")


def certificate_refused(ssl_message: str) -> ConnectionError:
    cause = ssl_message.partition("] ")[2].partition(" (_ssl")[0]
    return LoginRefusedError(f"{cause}; check the CA file and host name")


def subscription_refused(topic: str) -> ConnectionError:
    return LoginRefusedError(f"it does not allow a subscription to {topic}")


@dataclass(frozen=True)
class SessionOptions:
    broker: Broker
    endpoint: Endpoint
    client_id: str
    subscriptions: Sequence[str]
    on_message: Callable[[str, bytes], None]
    will: tuple[str, bytes] | None
    more_is_due: Callable[[], object] | None
    """Set by an owner whose urgent work all happens inside `on_message`. The session may then hold
    up the event loop for a moment: after a message that was answered, and while this is true."""
    keepalive_s: int = KEEPALIVE_S

    def tls_context(self) -> ssl.SSLContext | None:
        return self.broker.tls_context() if self.endpoint.tls else None


class Session(Protocol):
    async def open(self) -> None:
        """Connect and subscribe, or raise ConnectionError."""

    def publish(self, topic: str, payload: bytes) -> None:
        """Queue a message without waiting. It is lost if the connection is."""

    async def until_lost(self) -> None:
        """Return when the connection breaks."""

    async def close(self) -> None:
        """Send what is queued, then disconnect without setting off the will."""


def chosen_client() -> str:
    has_fast = importlib.util.find_spec("gmqtt") is not None
    name = os.environ.get(CLIENT_VARIABLE) or ("gmqtt" if has_fast else "aiomqtt")
    if name not in CLIENTS:
        raise InputError(f"{CLIENT_VARIABLE} = {name!r} is unknown; {suggest(name, CLIENTS)}")
    if name == "gmqtt" and not has_fast:
        raise InputError("the client gmqtt needs the extra `fast`: pip install '.[fast]'")
    return name
