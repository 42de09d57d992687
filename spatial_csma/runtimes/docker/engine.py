"""The Docker engine: reaching it, its errors in one line, and removing what a run created."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import docker
from docker.errors import APIError, DockerException, NotFound
from urllib3.exceptions import HTTPError

from air_interface.errors import RunError
from spatial_csma.runtimes.docker.client import Client
from spatial_csma.runtimes.docker.location import locate

RUN_LABEL = "spatial-csma.run"
PARALLEL_CALLS = 4


def connect() -> docker.DockerClient:
    return Client(locate())


@contextlib.contextmanager
def doing(what: str) -> Iterator[None]:
    try:
        yield
    except (DockerException, OSError, HTTPError) as error:
        cause = error.explanation if isinstance(error, APIError) else error
        raise RunError(f"Docker could not {what}: {' '.join(str(cause).split())[:300]}") from None


def remove_run(client: docker.DockerClient, run: str) -> None:
    """By label, so that it also finds what was half made when the run ended."""

    def remove(container: dict[str, str]) -> None:
        with contextlib.suppress(NotFound):
            client.api.remove_container(container["Id"], v=True, force=True)

    labelled = {"label": f"{RUN_LABEL}={run}"}
    with doing(f"remove what has the label {labelled['label']}"):
        with ThreadPoolExecutor(PARALLEL_CALLS) as pool:
            list(pool.map(remove, client.api.containers(all=True, filters=labelled)))
        for network in client.networks.list(filters=labelled):
            network.remove()
