"""Where a broker is and how to log in. Secrets come from the environment, never from a URL."""

import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from air_interface.errors import InputError

URL_VARIABLE = "SPATIAL_CSMA_BROKER"
USERNAME_VARIABLE = "SPATIAL_CSMA_USERNAME"
PASSWORD_VARIABLE = "SPATIAL_CSMA_PASSWORD"
PASSWORD_FILE_VARIABLE = "SPATIAL_CSMA_PASSWORD_FILE"
CA_FILE_VARIABLE = "SPATIAL_CSMA_CA_FILE"
DEFAULT_URL = "mqtt://127.0.0.1:1883"
# This wait is long enough for a broker that is just starting, and soon shows a wrong address.
BROKER_START_S = 10.0

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Endpoint:
    host: str
    port: int
    tls: bool = False

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


@dataclass(frozen=True)
class Broker:
    """One broker, or the members of one cluster."""

    endpoints: tuple[Endpoint, ...]
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: str | None = None

    @classmethod
    def from_url(cls, urls: str) -> "Broker":
        """Parse comma-separated URLs, and take the credentials from the environment."""
        if ":" in re.sub(r"^.*://", "", urls.rpartition("@")[0]):
            raise InputError(
                "the broker URL holds a password, which any user can read in the process list; "
                f"put it in {PASSWORD_VARIABLE} or {PASSWORD_FILE_VARIABLE}"
            )
        parsed = [_parse(url.strip()) for url in urls.split(",")]
        broker = cls(
            endpoints=tuple(endpoint for endpoint, _ in parsed),
            username=parsed[0][1] or os.environ.get(USERNAME_VARIABLE) or None,
            password=_password_from_environment(),
            ca_file=os.environ.get(CA_FILE_VARIABLE) or None,
        )
        if broker.password and not broker.username:
            raise InputError(f"a password is set but no user name; set {USERNAME_VARIABLE}")
        if any(endpoint.tls for endpoint in broker.endpoints):
            broker.tls_context()
        return broker

    def __str__(self) -> str:
        return ",".join(map(str, self.endpoints))

    def tls_context(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            cause = (
                "no PEM certificate in it" if isinstance(error, ssl.SSLError) else error.strerror
            )
            raise InputError(f"{CA_FILE_VARIABLE}: cannot use {self.ca_file}: {cause}") from None

    def environment(self) -> dict[str, str]:
        """The variables that make a child process use this broker and no other."""
        return {
            URL_VARIABLE: str(self),
            USERNAME_VARIABLE: self.username or "",
            PASSWORD_VARIABLE: self.password or "",
            PASSWORD_FILE_VARIABLE: "",
            CA_FILE_VARIABLE: self.ca_file or "",
        }


def _parse(url: str) -> tuple[Endpoint, str | None]:
    shown = url.rpartition("@")[2]
    problem = InputError(
        f"broker URL {shown!r}: expected mqtt://HOST[:PORT] or mqtts://HOST[:PORT]"
    )
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise problem from None
    extras = parts.path.strip("/") or parts.query or parts.fragment or parts.password
    if parts.scheme not in _DEFAULT_PORTS or not parts.hostname or extras or port == 0:
        raise problem
    endpoint = Endpoint(
        parts.hostname, port or _DEFAULT_PORTS[parts.scheme], parts.scheme == "mqtts"
    )
    return endpoint, unquote(parts.username) if parts.username else None


def _password_from_environment() -> str | None:
    path = os.environ.get(PASSWORD_FILE_VARIABLE)
    if not path:
        return os.environ.get(PASSWORD_VARIABLE) or None
    try:
        return Path(path).read_text(encoding="utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeDecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"{PASSWORD_FILE_VARIABLE}: cannot read {path}: {cause}") from None
