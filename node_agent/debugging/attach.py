"""Join this terminal to a link's pdb: python -m node_agent.debugging.attach SOCKET"""

import contextlib
import os
import socket
import sys
import threading
import time
from pathlib import Path

_START_S = 20


def _pass_input_on(line: socket.socket) -> None:
    with contextlib.suppress(OSError):
        while typed := os.read(0, 4096):
            line.sendall(typed)
        line.shutdown(socket.SHUT_WR)


def main(address: str) -> int:
    deadline = time.monotonic() + _START_S
    with socket.socket(socket.AF_UNIX) as line:
        while error := line.connect_ex(address):
            # The link may still be starting, unless its folder has gone with the run.
            if time.monotonic() > deadline or not Path(address).parent.is_dir():
                print(f"error: no link waits at {address}: {os.strerror(error)}", file=sys.stderr)
                return 1
            time.sleep(0.1)
        threading.Thread(target=_pass_input_on, args=[line], daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt, ConnectionError):
            while shown := line.recv(4096):
                os.write(1, shown)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[-1]))
