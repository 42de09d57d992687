"""A loopback port that leads to the run's broker through the engine's own API.

Unlike a published port, this works wherever the engine is: in a virtual machine, in another
network namespace or on another host. And the containers' network can stay closed.
"""

import contextlib
import socket
import threading
from typing import Any

import docker
from docker.errors import DockerException
from docker.utils.socket import frames_iter

from spatial_csma.runtimes.docker.images import RELAY


class Tunnel:
    def __init__(self, client: docker.DockerClient, relay_container: str) -> None:
        self._client = client
        self._container = relay_container
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        _shut(self._listener)
        self._listener.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                threading.Thread(target=self._carry, args=[near], daemon=True).start()

    def _carry(self, near: socket.socket) -> None:
        api = self._client.api
        with near, contextlib.suppress(DockerException, OSError):
            near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            relay = api.exec_create(self._container, ["python", RELAY], stdin=True, stderr=False)
            stream = api.exec_start(relay["Id"], socket=True)
            far = getattr(stream, "_sock", stream)  # for a Unix socket, the SDK gives a wrapper
            inbound = threading.Thread(target=_copy_output, args=[stream, near], daemon=True)
            inbound.start()
            with contextlib.suppress(OSError):
                while data := near.recv(65536):
                    far.sendall(data)
                far.shutdown(socket.SHUT_WR)
            inbound.join()
            stream.close()
            far.close()


def _copy_output(stream: Any, near: socket.socket) -> None:
    with contextlib.suppress(Exception):  # however the stream ends, the client reconnects
        for _channel, data in frames_iter(stream, tty=False):
            near.sendall(data)
    _shut(near)


def _shut(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
