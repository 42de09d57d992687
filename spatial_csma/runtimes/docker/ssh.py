"""An engine at ssh://, reached through the user's own `ssh`, as the `docker` command reaches it.

The SDK's way needs paramiko, reads only a part of ~/.ssh/config, and opens a session for each URL.
"""

import re
import shlex
import shutil
import socket
import subprocess
import tempfile
import urllib.parse
from typing import Any

import urllib3
from docker.transport import UnixHTTPAdapter

from spatial_csma.launch.children import wait_for_exit

_KEPT_CONNECTIONS = 8


def ssh_command(url: str) -> list[str]:
    parts = urllib.parse.urlsplit(url)
    if not parts.hostname or parts.password:
        raise ValueError("expected ssh://[USER@]HOST[:PORT][/SOCKET]")
    command = ["ssh", "-T", "-o", "BatchMode=yes", "-o", "ConnectTimeout=30"]
    if parts.username:
        command += ["-l", urllib.parse.unquote(parts.username)]
    if parts.port:
        command += ["-p", str(parts.port)]
    # `hostname` is in lower case, which a Host line in ~/.ssh/config need not be.
    host = re.sub(r":\d*$", "", parts.netloc.rpartition("@")[2]).strip("[]")
    engine = [f"--host=unix://{parts.path}"] if parts.path.strip("/") else []
    return [*command, "--", host, shlex.join(["docker", *engine, "system", "dial-stdio"])]


class SshAdapter(UnixHTTPAdapter):  # type: ignore[misc]
    """Each connection is one `ssh` process, which ends when its socket closes."""

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._command = ssh_command(url)
        if not shutil.which("ssh"):
            raise ValueError("the program `ssh` is not installed")
        self._processes: list[subprocess.Popen[bytes]] = []
        self._stderr = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (until close)
        dial = self._dial

        class Connection(urllib3.connection.HTTPConnection):
            def connect(self) -> None:
                self.sock = dial()

        self._pool = urllib3.HTTPConnectionPool("localhost", maxsize=_KEPT_CONNECTIONS)
        self._pool.ConnectionCls = Connection

    def get_connection(self, *_request: Any) -> urllib3.HTTPConnectionPool:
        return self._pool

    def last_error(self) -> str:
        wait_for_exit(self._processes, seconds=2)
        self._stderr.seek(0)
        return self._stderr.read().decode(errors="replace").strip().rpartition("\n")[2]

    def close(self) -> None:
        self._pool.close()
        for process in self._processes:
            process.terminate()
            process.wait()
        self._stderr.close()

    def _dial(self) -> socket.socket:
        ours, theirs = socket.socketpair()
        with theirs:
            # It gets a session of its own, so that it still serves the clean-up after Ctrl-C.
            process = subprocess.Popen(
                self._command,
                stdin=theirs.fileno(),
                stdout=theirs.fileno(),
                stderr=self._stderr,
                start_new_session=True,
            )
        self._processes.append(process)
        return ours
