"""Real brokers for tests, on loopback."""

import contextlib
import os
import shutil
import socket
import subprocess

from spatial_csma.launch.children import Children
from spatial_csma.launch.embedded_broker import EmbeddedBroker
from tests.support.commands import wait_until


def tool(name):
    """A missing tool fails the test: a skip would hide it."""
    found = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin")
    assert found, f"{name} is needed for this suite; .ci/run lists the packages"
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def embedded_broker():
    with Children() as children:
        yield EmbeddedBroker(children).broker


class Mosquitto:
    def __init__(self, folder, settings="allow_anonymous true\n"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._file = folder / f"mosquitto-{self.port}.conf"
        # As root it would switch to its own user, who cannot read the test's folder.
        user = "user root\n" if os.geteuid() == 0 else ""
        listener = f"set_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n"
        self._file.write_text(user + listener + settings)

    def start(self):
        command = [tool("mosquitto"), "-c", self._file]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_until(lambda: accepts(self.port), "Mosquitto", seconds=10)

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()
