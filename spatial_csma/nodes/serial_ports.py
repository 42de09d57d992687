"""Serves nodes' serial ports as TCP sockets on loopback, which carry raw bytes both ways."""

import contextlib
import socket
import sys
from collections.abc import Iterator, Mapping

from air_interface.errors import InputError, RunError
from air_interface.nodes.calls import MAX_SERIAL_BYTES
from channel_emulator.nodes.core import NodeEmulator
from channel_emulator.nodes.record import StepRecord
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.nodes.steering import Steering

_HOST = "127.0.0.1"
# The sockets are served between steps, so this bounds the delay that we add.
_STEP_US = 2000


def serial_ports(scenario: NodeScenario) -> dict[int, int]:
    """The TCP port of each node that has one."""
    ports = enumerate(scenario.deployment.per_node("serial_port"))
    chosen = {node: port for node, port in ports if port is not None}
    if chosen and scenario.judge:
        raise InputError("a serial_port cannot be combined with a test's script")
    return chosen


class SerialServer:
    """A port has one client at a time, and the newest wins. With none, the output is lost."""

    def __init__(
        self, ports: Mapping[int, int], emulator: NodeEmulator, steering: Steering
    ) -> None:
        self._ports, self._emulator, self._steering = ports, emulator, steering
        self._listeners: dict[int, socket.socket] = {}
        self._clients: dict[int, socket.socket] = {}

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        try:
            for node, port in self._ports.items():
                self._listen(node, port)
            self._emulator.step_us = _STEP_US
            self._emulator.observers.append(self._serve)
            yield
        finally:
            for each in (*self._listeners.values(), *self._clients.values()):
                each.close()

    def _listen(self, node: int, port: int) -> None:
        whose = f"The serial port of {self._emulator.world.named(node)}"
        try:
            listener = self._listeners[node] = socket.create_server((_HOST, port))
        except OSError as error:
            cause = str(error.strerror).partition(" (while")[0]
            raise RunError(f"{whose} cannot have serial_port = {port}: {cause}") from None
        listener.setblocking(False)
        print(f"{whose} is at {_HOST}:{listener.getsockname()[1]}", file=sys.__stderr__)

    def _serve(self, record: StepRecord) -> None:
        for node, listener in self._listeners.items():
            with contextlib.suppress(BlockingIOError):
                client = listener.accept()[0]
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._drop(node)
                self._clients[node] = client
        for node, client in list(self._clients.items()):
            try:
                client.sendall(b"".join(data for sender, data in record.emitted if sender == node))
            except OSError:  # it has gone, or has left so much unread that bytes would be lost
                self._drop(node)
            else:
                self._receive(node, client)

    def _receive(self, node: int, client: socket.socket) -> None:
        """A client that has ended its input still gets the answer. Sending shows if it has gone."""
        name, data = self._emulator.world.ids[node], b""
        with contextlib.suppress(OSError):
            data = client.recv(MAX_SERIAL_BYTES)
        if data and not self._steering.is_down(name):
            self._steering.give(name, hex=data.hex())

    def _drop(self, node: int) -> None:
        if client := self._clients.pop(node, None):
            client.close()
