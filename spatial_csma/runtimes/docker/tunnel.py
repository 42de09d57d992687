"""A loopback port that leads to the run's broker through the engine's own API.

Unlike a published port, this works wherever the engine is: in a virtual machine, in another
network namespace or on another host. And the containers' network can stay closed.
"""

import contextlib
import select
import socket
import ssl
import struct
import threading

import docker
from docker.errors import DockerException

from spatial_csma.runtimes.docker.images import RELAY

_FRAME_HEADER = struct.Struct(">4xL")  # the stream's number and padding, then the length
_NOT_READY = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
_LAST_BYTES_WAIT_S = 5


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
            far = getattr(stream, "_sock", stream)  # without TLS, the SDK gives a wrapper
            with far, contextlib.closing(stream):
                try:
                    exchange(near, far)
                finally:
                    _shut(far)


def exchange(near: socket.socket, far: socket.socket) -> None:
    """Carry bytes both ways until one end closes. What `far` sends comes in the engine's frames.

    One thread does it all, as a TLS socket cannot be shared. It never blocks on one direction,
    because the relay may be waiting for the other.
    """
    to_far, to_near, framed = bytearray(), bytearray(), bytearray()
    directions = ((far, to_far), (near, to_near))
    poll = select.poll()
    near.setblocking(False)
    far.setblocking(False)
    while True:
        for end, unsent in directions:
            poll.register(end, select.POLLIN | (select.POLLOUT if unsent else 0))
        poll.poll()
        near_open, far_open = _receive(near, to_far), _receive(far, framed)
        to_near += take_payloads(framed)
        if not (near_open and far_open):
            end, unsent = (near, to_near) if near_open else (far, to_far)
            end.settimeout(_LAST_BYTES_WAIT_S)
            end.sendall(unsent)
            return
        for end, unsent in directions:
            with contextlib.suppress(*_NOT_READY):
                while unsent:
                    del unsent[: end.send(unsent)]


def take_payloads(framed: bytearray) -> bytearray:
    """Remove the complete frames, and return their content."""
    payloads = bytearray()
    while len(framed) >= _FRAME_HEADER.size:
        end = _FRAME_HEADER.size + _FRAME_HEADER.unpack_from(framed)[0]
        if len(framed) < end:
            break
        payloads += framed[_FRAME_HEADER.size : end]
        del framed[:end]
    return payloads


def _receive(end: socket.socket, into: bytearray) -> bool:
    """Read all there is, as poll cannot see what TLS has decrypted. False if `end` has closed."""
    try:
        while data := end.recv(65536):
            into += data
    except _NOT_READY:
        return True
    return False


def _shut(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
