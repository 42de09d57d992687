import contextlib
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from air_interface.joining import PROTOCOL_VERSION
from node_agent.bridge import SerialBoard
from suites.boards.serial_server import SerialServer
from suites.boards.test_bridge import python_digest, scenario_file, stopped, wait_for_traffic
from tests.support.commands import ENDLESS, error_line


def greets(url):
    with contextlib.closing(SerialBoard(url, 57_600, lambda: False)) as board:
        return board.greet(20).version == PROTOCOL_VERSION


@pytest.mark.parametrize("scheme", ["rfc2217", "socket"])
def test_over_tcp_a_board_gives_pythons_digest_despite_a_hang_up(cli, line, scheme):
    with SerialServer(scheme, line.path) as server:
        scenario = scenario_file(SimpleNamespace(path=server.url), timing={"timeout_s": 60})
        launcher = cli.start("run", scenario, ENDLESS, "--out=out")
        wait_for_traffic(line)
        server.hang_up()
        wait_for_traffic(line)
        summary = stopped(cli, launcher)
    assert summary["digest"] == python_digest(summary["slots"])
    log = Path("out/agents.log").read_text()
    assert f"{server.url} is back" in log
    assert "Traceback" not in log


def test_rfc2217_sets_the_baud_rate(line):
    with SerialServer("rfc2217", line.path) as server:
        assert greets(server.url)
        assert server.settings.baudrate == 57_600


def test_urls_of_a_local_device(line, monkeypatch):
    assert greets(f"alt://{line.path}?class=PosixPollSerial")
    assert greets(f"spy://{line.path}?file=dump.txt")
    assert " TX " in Path("dump.txt").read_text()
    listed = ListPortInfo(line.path)
    listed.hwid = "USB VID:PID=1366:1015"
    monkeypatch.setattr(list_ports, "comports", lambda _links: [listed])
    assert greets("hwgrep://1366:1015")


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("rfc2217://127.0.0.1:{port}", "Connection refused"),
        ("socket://127.0.0.1:{port}", "Connection refused"),
        ("rfc2217://127.0.0.1", "expected rfc2217://HOST:PORT"),
        ("socket://127.0.0.1:99999", "Port out of range"),
        ("socket://127.0.0.1:{port}?colour", "unknown option: 'colour'"),
        ("loop://?logging=loud", "unknown value 'loud'"),
        ("hwgrep://(", "missing ), unterminated subpattern"),
        ("spy://absent", "No such file or directory"),
        ("alt://absent?class=VERSION", "issubclass() arg 1 must be a class"),
        ("cp2110://absent", "it needs the module hid"),
        ("pigeon://loft", "invalid URL, protocol 'pigeon' not known"),
    ],
)
def test_a_url_that_cannot_be_opened_is_one_line(cli, url, said):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = url.format(port=deaf.getsockname()[1])
        assert f"serial port {url}: {said}" in error_line(cli.run("bridge", url), 2)


def test_a_loop_is_no_board(cli):
    assert "no board answered" in error_line(cli.run("bridge", "loop://", "--wait=1"), 1)


@pytest.mark.parametrize("greeting", [b"", b"\xff\xf0"], ids=["silent", "not Telnet"])
def test_rfc2217_to_plain_tcp_names_the_other_scheme(cli, line, greeting):
    with SerialServer("socket", line.path, greeting) as server:
        url = f"{server.url.replace('socket', 'rfc2217')}?timeout=0.5"
        assert "for plain TCP, use socket://" in error_line(cli.run("bridge", url), 2)


def test_a_server_that_confirms_no_control_lines_names_the_option(cli, line):
    with SerialServer("rfc2217", line.path, confirms_control=False) as server:
        said = error_line(cli.run("bridge", f"{server.url}?timeout=2"), 2)
        assert "add ?ign_set_control" in said
        assert greets(f"{server.url}?ign_set_control")
