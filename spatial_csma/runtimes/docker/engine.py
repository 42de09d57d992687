"""The Docker engine: reaching it, its errors in one line, and removing what a run created."""

import contextlib
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import docker
from docker.errors import APIError, DockerException, NotFound
from urllib3.exceptions import HTTPError

from air_interface.errors import RunError
from spatial_csma.runtimes.docker.location import Location, locate
from spatial_csma.runtimes.docker.ssh import SshAdapter

RUN_LABEL = "spatial-csma.run"
PARALLEL_CALLS = 4


class _DirectApi(docker.APIClient):  # type: ignore[misc]
    def merge_environment_settings(
        self, url: str, proxies: Any, stream: Any, _verify: Any, cert: Any
    ) -> Any:
        """Keep REQUESTS_CA_BUNDLE from taking the place of the engine's own CA."""
        return super().merge_environment_settings(url, proxies, stream, self.verify, cert)


class _SshApi(docker.APIClient):  # type: ignore[misc]
    def __init__(self, url: str) -> None:
        self._ssh = SshAdapter(url)
        try:
            super().__init__("unix:///unused")
        except DockerException as error:
            with contextlib.closing(self._ssh):
                raise ValueError(self._ssh.last_error() or _describe(_first_cause(error))) from None

    def get_adapter(self, _url: str = "", **_named: str) -> SshAdapter:
        return self._ssh

    def close(self) -> None:
        super().close()
        self._ssh.close()


class _Client(docker.DockerClient):  # type: ignore[misc]
    def __init__(self, location: Location) -> None:
        try:
            if location.url.startswith("ssh://"):
                self.api = _SshApi(location.url)
            else:
                self.api = _DirectApi(location.url, tls=location.tls())
        except (DockerException, OSError, ValueError) as error:
            message = _explain(location, _first_cause(error))
            # The address may hold a password.
            raise RunError(re.sub(r"(://[^/:@\s]*):[^/\s]*@", r"\1:***@", message)) from None


def connect() -> docker.DockerClient:
    return _Client(locate())


@contextlib.contextmanager
def doing(what: str) -> Iterator[None]:
    try:
        yield
    except (DockerException, OSError, HTTPError) as error:
        raise RunError(f"Docker could not {what}: {_describe(error)}") from None


def remove_run(client: docker.DockerClient, run: str) -> None:
    """Remove all that has the run's label, which includes what was half made when it ended."""

    def remove(container: dict[str, str]) -> None:
        with contextlib.suppress(NotFound):
            client.api.remove_container(container["Id"], v=True, force=True)

    labelled = {"label": f"{RUN_LABEL}={run}"}
    with doing(f"remove what has the label {labelled['label']}"):
        with ThreadPoolExecutor(PARALLEL_CALLS) as pool:
            list(pool.map(remove, client.api.containers(all=True, filters=labelled)))
        for network in client.networks.list(filters=labelled):
            network.remove()


def _explain(location: Location, cause: BaseException) -> str:
    if isinstance(cause, FileNotFoundError | ConnectionRefusedError):
        return f"no Docker engine answers at {location}; start one, or use --runtime processes"
    return f"cannot use the Docker engine at {location}: {_describe(cause)}"


def _describe(error: BaseException) -> str:
    return " ".join(str(error.explanation if isinstance(error, APIError) else error).split())[:300]


def _first_cause(error: BaseException) -> BaseException:
    """The SDK, requests and urllib3 each wrap the cause in an error of their own."""
    while not isinstance(error, APIError):
        earlier = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
        if earlier is None:
            break
        error = earlier
    return error
