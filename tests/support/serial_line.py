"""A pseudo-terminal with a board behind it, and the things that go wrong on a real cable."""

import contextlib
import os
import random
import select
import socket
import subprocess
import threading
import tty
from pathlib import Path

from tests.support.brokers import tool

CHATTER = b"\x00\xff\xfe\xc0\xdbbootloader 1.2 \x1b[2J\r\nclock ok\r\n"


def in_qemu(program):
    machine = ["-M", "mps2-an386", "-nodefaults", "-nic", "none", "-display", "none"]
    return [tool("qemu-system-arm"), *machine, "-serial", "stdio", "-kernel", program]


class SerialLine:
    def __init__(self, command, path="port"):
        self.path = str(Path(path).absolute())
        self.error_rate = 0.0
        """The chance that a byte is changed, lost or doubled, in either direction."""
        self.damaged = 0
        self.carried = 0
        self._command = command
        self._random = random.Random(1)
        self._lock = threading.Lock()
        self._ends = self._board = None
        self._closing = False
        self.plug_in()
        self.reset()
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def plug_in(self):
        with self._lock:
            self._ends = os.openpty()
            tty.setraw(self._ends[1])
            os.set_blocking(self._ends[0], False)
            Path(self.path).symlink_to(os.ttyname(self._ends[1]))

    def unplug(self):
        with self._lock:
            Path(self.path).unlink(missing_ok=True)
            for end in self._ends or ():
                os.close(end)
            self._ends = None

    def reset(self):
        with self._lock:
            self._switch_off()
            self._uart, far = socket.socketpair()
            with far:
                self._board = subprocess.Popen(
                    self._command, stdin=far, stdout=far, stderr=subprocess.DEVNULL
                )
            self._to_host(CHATTER)

    def close(self):
        self._closing = True
        self._thread.join()
        self.unplug()
        self._switch_off()

    def _switch_off(self):
        if self._board:
            self._board.kill()
            self._board.wait()
            self._uart.close()

    def _to_host(self, data):
        if self._ends:
            with contextlib.suppress(BlockingIOError):
                os.write(self._ends[0], data)

    def _carry(self):
        while not self._closing:
            with contextlib.suppress(OSError, ValueError):  # an end has just been closed
                select.select([self._uart, *(self._ends or ())[:1]], [], [], 0.02)
            with self._lock:
                with contextlib.suppress(OSError):
                    self._to_host(self._garbled(self._uart.recv(4096, socket.MSG_DONTWAIT)))
                if self._ends:
                    with contextlib.suppress(OSError):
                        self._uart.sendall(self._garbled(os.read(self._ends[0], 4096)))

    def _garbled(self, data):
        self.carried += len(data)
        parts = [bytes([byte]) for byte in data]
        for at, part in enumerate(parts):
            if self._random.random() < self.error_rate:
                parts[at] = self._random.choice([b"", 2 * part, self._random.randbytes(1), b"\xc0"])
                self.damaged += 1
        return b"".join(parts)
