"""Offers a pseudo-terminal on loopback, as plain TCP or by RFC 2217."""

import contextlib
import os
import select
import socket
import threading
from types import SimpleNamespace

import serial
from serial import rfc2217

CONTROL_CONFIRMED = rfc2217.IAC + rfc2217.SB + rfc2217.COM_PORT_OPTION + rfc2217.SERVER_SET_CONTROL


class SerialServer:
    def __init__(self, scheme, path, greeting=b"", confirms_control=True):
        self.settings = serial.serial_for_url("loop://")
        """Takes what a client sets, since a pseudo-terminal has no control lines."""
        self._is_telnet = scheme == "rfc2217"
        self._greeting = greeting
        self._confirms_control = confirms_control
        self._device = os.open(path, os.O_RDWR | os.O_NOCTTY)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.02)
        self.url = f"{scheme}://127.0.0.1:{self._listener.getsockname()[1]}"
        self._closing = False
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_error):
        self._closing = True
        self._thread.join()
        self._listener.close()
        os.close(self._device)

    def hang_up(self):
        self._client.shutdown(socket.SHUT_RDWR)

    def _serve(self):
        while not self._closing:
            with contextlib.suppress(OSError), self._listener.accept()[0] as self._client:
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._client.sendall(self._greeting)
                self._carry()

    def _answer(self, data):
        if self._confirms_control or not data.startswith(CONTROL_CONFIRMED):
            self._client.sendall(data)

    def _carry(self):
        answers = SimpleNamespace(write=self._answer)
        telnet = self._is_telnet and rfc2217.PortManager(self.settings, answers)
        while not self._closing:
            ready = select.select([self._client, self._device], [], [], 0.02)[0]
            if self._client in ready:
                if not (data := self._client.recv(4096)):
                    return
                os.write(self._device, b"".join(telnet.filter(data)) if telnet else data)
            if self._device in ready:
                data = os.read(self._device, 4096)
                self._client.sendall(b"".join(telnet.escape(data)) if telnet else data)
