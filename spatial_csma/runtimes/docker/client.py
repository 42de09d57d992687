"""The SDK's client for an engine at any location, or the reason why there is none."""

import contextlib
import re
from typing import Any

import docker
from docker.errors import APIError, DockerException

from air_interface.errors import RunError
from spatial_csma.runtimes.docker.location import Location
from spatial_csma.runtimes.docker.ssh import SshAdapter


class _DirectApi(docker.APIClient):  # type: ignore[misc]
    def merge_environment_settings(
        self, url: str, proxies: Any, stream: Any, _verify: Any, cert: Any
    ) -> Any:
        """Or REQUESTS_CA_BUNDLE would take the place of the engine's own authority."""
        return super().merge_environment_settings(url, proxies, stream, self.verify, cert)


class _SshApi(docker.APIClient):  # type: ignore[misc]
    def __init__(self, url: str) -> None:
        self._ssh = SshAdapter(url)
        try:
            super().__init__("unix:///unused")
        except DockerException as error:
            with contextlib.closing(self._ssh):
                raise ValueError(self._ssh.last_complaint() or _describe(error)) from None

    def get_adapter(self, _url: str = "", **_named: str) -> SshAdapter:
        return self._ssh

    def close(self) -> None:
        super().close()
        self._ssh.close()


class Client(docker.DockerClient):  # type: ignore[misc]
    def __init__(self, location: Location) -> None:
        try:
            if location.url.startswith("ssh://"):
                self.api = _SshApi(location.url)
            else:
                self.api = _DirectApi(location.url, tls=location.tls())
        except (DockerException, OSError, ValueError) as error:
            message = _explain(location, error)
            raise RunError(re.sub(r"(://[^/:@\s]*):[^/\s]*@", r"\1:***@", message)) from None


def _explain(location: Location, error: BaseException) -> str:
    cause = _first_cause(error)
    if isinstance(cause, FileNotFoundError | ConnectionRefusedError):
        return f"no Docker engine answers at {location}; start one, or use --runtime processes"
    if isinstance(cause, PermissionError):
        return f"no Docker engine answers at {location}; this user may not use it"
    return f"cannot use the Docker engine at {location}: {_describe(error)}"


def _describe(error: BaseException) -> str:
    cause = _first_cause(error)
    return " ".join(str(cause.explanation if isinstance(cause, APIError) else cause).split())[:300]


def _first_cause(error: BaseException) -> Any:
    """The SDK, requests and urllib3 each wrap it in a message of their own."""
    while not isinstance(error, APIError):
        earlier = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
        if earlier is None:
            break
        error = earlier
    return error
