"""A stack's serial port as a socket of raw bytes."""

import re
import signal
import socket
from pathlib import Path
from random import Random

import pytest

from spatial_csma import load_result
from tests.support.commands import error_line
from tests.support.node_files import scenario_file
from tests.support.nodes import line, nodes_scenario
from tests.support.stacks import build_mote


@pytest.fixture(scope="module")
def mirror(tmp_path_factory):
    return build_mote(tmp_path_factory.mktemp("built") / "mirror.cooja", "-DPROBE", "-DMIRROR")


def scenario(mirror, port=0):
    keys = {"nodes__firmware": mirror, "nodes__boot_spread_s": 0, "duration_s": 600}
    return scenario_file(
        nodes_scenario(line(2), **keys, node=[{"ids": ["1"], "serial_port": port}])
    )


def receive(client, size):
    with client.makefile("rb") as file:
        return file.read(size)


@pytest.mark.parametrize("runtime", ["inproc", "processes"])
def test_every_byte_goes_in_and_comes_out_as_it_is_and_the_run_replays(cli, mirror, runtime):
    launcher = cli.start("run", scenario(mirror), f"--runtime={runtime}", "--out=out")
    port = next(filter(None, (re.search(r"127.0.0.1:(\d+)$", each) for each in launcher.stderr)))[1]
    data = bytes(range(256)) + Random(1).randbytes(5000) + b"\nthe end\n"
    for _ in range(2):  # a second client takes over
        with socket.create_connection(("127.0.0.1", int(port)), timeout=60) as client:
            for _ in range(2):  # the first client may also get the line of the boot
                client.sendall(b"\0")
                while client.recv(1) not in (b"\0", b""):
                    continue
            client.sendall(data)
            client.shutdown(socket.SHUT_WR)  # as a pipe into nc does
            assert receive(client, len(data)) == data
    launcher.send_signal(signal.SIGINT)
    assert "stopped by Ctrl-C" in error_line(cli.finish(launcher), 1)
    assert Path("out/serial.log").read_text().count("\t1\tthe end\n") == 2
    assert cli.json("replay", "out")["digest"] == load_result("out").summary["digest"]


def test_a_port_that_is_taken_is_named(cli, mirror):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        ended = cli.run("run", scenario(mirror, port), "--runtime=inproc")
    assert f"node '1' cannot have serial_port = {port}" in error_line(ended, 1)
