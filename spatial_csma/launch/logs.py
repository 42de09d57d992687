"""Copies what children print into files of a bounded size, at a bounded rate."""

import contextlib
import os
import selectors
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from node_agent.agent.output import CUT, most_output

TAIL_BYTES = 4000
"""So much of a log's end is kept, however much is cut before it."""
FULL_LOGS = 16
"""All logs together get the room of this many."""

# Each pass takes one pipeful from each child, and a child that prints faster has to wait.
_PASS_EVERY_S = 0.02
_PIPE_BYTES = 1 << 16


@dataclass
class _Log:
    path: Path
    head_bytes: int = 0
    tail: bytes = b""


class Logs:
    def __init__(self) -> None:
        self._most = most_output()
        self._room = FULL_LOGS * self._most
        self._logs: dict[Path, _Log] = {}
        self._pipes = selectors.DefaultSelector()
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._copy_forever, daemon=True)
        self._thread.start()

    def pipe_to(self, path: Path) -> BinaryIO:
        """The end of a pipe that leads to this log. The caller closes it."""
        path.touch()
        log, (ours, theirs) = self._logs.setdefault(path, _Log(path)), os.pipe()
        with self._lock:
            self._pipes.register(ours, selectors.EVENT_READ, log)
        return os.fdopen(theirs, "wb")

    def catch_up(self) -> None:
        with self._lock:
            for key, _ in self._pipes.select(0):
                if data := os.read(key.fd, _PIPE_BYTES):
                    self._keep(key.data, data)
                else:
                    os.close(self._pipes.unregister(key.fd).fd)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        for key in self._pipes.get_map().values():
            os.close(key.fd)
        self._pipes.close()

    def _copy_forever(self) -> None:
        while not self._closing.wait(_PASS_EVERY_S):
            self.catch_up()

    def _keep(self, log: _Log, data: bytes) -> None:
        head = data[: min(self._most - log.head_bytes, self._room)]
        log.tail = (log.tail + data[len(head) :])[-TAIL_BYTES:]
        notice = CUT.encode() if len(log.tail) == TAIL_BYTES else b""
        with contextlib.suppress(OSError), log.path.open("r+b") as file:
            file.seek(log.head_bytes)
            file.write(head + notice + log.tail)
        log.head_bytes += len(head)
        self._room -= len(head)
