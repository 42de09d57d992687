"""The C agent acts as the Python agent does: every test here runs both against one script."""

import re
import signal
import socket
import ssl
import subprocess
import sys
import time
from pathlib import Path
from unittest.mock import ANY

import msgpack
import msgspec
import pytest

from node_agent.__main__ import main
from suites.firmware.scripted_broker import HANG_UP, ScriptedBroker
from tests.support.brokers import free_port, tool
from tests.support.commands import ROOT, error_line, wait_until
from tests.support.protocol_page import EXAMPLES

WELCOME = msgspec.to_builtins(EXAMPLES[0])
STOP = {"type": "stop", "reason": "the run is complete"}
PING = {"type": "ping"}
IDENTIFIER_REJECTED = (
    "identifier rejected; it must allow any client id of 16 letters and digits, "
    "and a keep-alive of 60 s"
)


@pytest.fixture
def broker():
    with ScriptedBroker() as scripted:
        yield scripted


every_client = pytest.mark.parametrize("start", ["aiomqtt", "gmqtt", "c"], indirect=True)


@pytest.fixture(params=["gmqtt", "c"])
def start(request, cli, broker, make, c_agent):
    """Keywords are SPATIAL_CSMA_ variables. An impatient agent waits 2 s for others to start."""

    def start_agent(impatient=False, **variables):
        command = [sys.executable, "-m", "node_agent", *["--wait=2"] * impatient]
        if request.param == "c" and impatient:
            make("build/csma-agent-impatient")
            command = [ROOT / "firmware/build/csma-agent-impatient"]
        elif request.param == "c":
            command = [c_agent]
        else:
            variables["mqtt_client"] = request.param
        variables = {"broker": broker.url} | variables
        env = {f"SPATIAL_CSMA_{name.upper()}": value for name, value in variables.items()}
        return cli.start(*command[1:], program=command[0], env=env)

    return start_agent


@pytest.fixture
def stop(cli, broker):
    def stop_agent(agent, visit=None):
        visit = visit or broker.joined()
        visit.send(STOP)
        finished = cli.finish(agent, 30)
        assert finished.returncode == 0, finished.stderr
        assert wait_until(lambda: visit.ending, "the connection to end") == "clean"
        return finished.stderr

    return stop_agent


@pytest.mark.parametrize(
    ("variables", "username", "password", "level"),
    [
        ({"broker": " 127.0.0.1:PORT "}, None, None, "anonymous"),
        ({"broker": "MQTT://east@LocalHost:PORT//", "username": "west"}, "east", None, "east"),
        ({"broker": "mqtt://a%40b%2F%23@127.0.0.1:PORT", "password": "p"}, "a@b/#", "p", "a@b__"),
        ({"username": "Tür东🙂" + "x" * 200}, "Tür东🙂" + "x" * 200, None, "T_r__" + "x" * 200),
        ({"username": "u", "password": "no", "password_file": "f"}, "u", " ü\n" + "p" * 2000, "u"),
    ],
    ids=["bare", "user in the URL", "escaped user", "long foreign user", "password file"],
)
def test_login_and_topics(request, start, stop, broker, variables, username, password, level):
    Path("f").write_bytes(f"\ufeff{password}\r\n\n".encode())
    variables = {name: text.replace("PORT", str(broker.port)) for name, text in variables.items()}
    link = "Tür" if request.node.callspec.params["start"] == "c" else "Tür \udcff"
    agent = start(run="r", link=link, **variables)
    visit = broker.joined()
    address = f"{level}/{visit.client_id.decode()}"
    assert visit.username == (username and username.encode())
    assert visit.password == (password and password.encode())
    assert visit.topic == f"spatial-csma/r/down/{address}"
    assert visit.will_topic.decode() == f"spatial-csma/r/up/{address}"
    assert (msgpack.unpackb(visit.will), visit.keepalive) == ({"type": "gone"}, 60)
    join = {"type": "join", "version": 1, "link": link.replace("\udcff", "\ufffd")}
    assert visit.messages[0] == join | {"features": ANY}
    assert {"changing-site", "faded-control"} <= set(visit.messages[0]["features"])
    assert stop(agent) == ""


BAD_URLS = ["http://127.0.0.1", "127.0.0.1:0", "127.0.0.1:65536", "127.0.0.1:+1", "127.0.0.1/x"]
BAD_URLS += ["127.0.0.1?x", "127..1", "[::1", "mqtt://u@", "127.0.0.1:1,", "mqtt://"]


@pytest.mark.parametrize(
    "variables",
    [
        *({"broker": url} for url in BAD_URLS),
        {"broker": "mqtt://u:hunter2@127.0.0.1:1"},
        {"broker": "mqtt://u:hunter2/,x@127.0.0.1:1"},
        {"broker": "mqtt://u:hunter2@127.0.0.1:1,mqtt://v@127.0.0.1:2"},
        {"password": "hunter2"},
        {"username": "u", "password_file": "absent\n"},
        {"username": "u", "password_file": "."},
        {"username": "u", "password_file": "latin-1"},
        {"broker": "mqtts://127.0.0.1:1", "ca_file": "absent"},
        {"broker": "mqtts://127.0.0.1:1", "ca_file": "latin-1"},
        {"run": "a/#"},
    ],
    ids=lambda variables: " ".join(variables.values()),
)
def test_bad_settings_get_the_same_error(cli, c_agent, broker, variables, monkeypatch, capsys):
    Path("latin-1").write_bytes(b"hunter2\xfc")
    for name, value in ({"broker": broker.url} | variables).items():
        monkeypatch.setenv(f"SPATIAL_CSMA_{name.upper()}", value)
    in_c = cli.run(program=c_agent)
    assert (in_c.returncode, in_c.stderr) == (main([]), capsys.readouterr().err)
    assert "hunter2" not in error_line(in_c, 2)
    assert not broker.visits


def test_the_c_agent_refuses_a_link_that_is_not_utf_8(cli, c_agent, broker, monkeypatch):
    monkeypatch.setenv("SPATIAL_CSMA_BROKER", broker.url)
    monkeypatch.setenv("SPATIAL_CSMA_LINK", "T\udcfcr")
    assert error_line(cli.run(program=c_agent), 2) == "error: SPATIAL_CSMA_LINK is not UTF-8 text"


def test_a_refused_subscription_ends_it(cli, start, broker):
    broker.suback = 0x80
    line = error_line(cli.finish(start(), 30), 1)
    (visit,) = broker.visits
    assert line == (
        f"error: agent: cannot log in to the broker at {broker.url}: "
        f"it does not allow a subscription to {visit.topic}"
    )
    assert not visit.messages


@every_client
@pytest.mark.parametrize(
    ("code", "said"),
    [
        (1, "unacceptable protocol version; it must allow MQTT 3.1.1"),
        (2, IDENTIFIER_REJECTED),
        (4, "bad user name or password; check the user name and password"),
        (5, "not authorized; check the user name and password"),
        (135, "return code 135, which MQTT 3.1.1 does not define; see the broker's log"),
    ],
)
def test_a_refused_login_ends_it(cli, start, broker, code, said):
    broker.connack = lambda _visit: code
    assert error_line(cli.finish(start(), 30), 1) == (
        f"error: agent: cannot log in to the broker at {broker.url}: {said}"
    )
    assert len(broker.visits) == 1


@every_client
@pytest.mark.parametrize("answer", [3, HANG_UP])
def test_an_unavailable_broker_is_tried_again(start, stop, broker, answer):
    broker.connack = lambda _visit: answer if len(broker.visits) < 3 else 0
    assert stop(start()) == ""
    assert len(broker.visits) == 3


@every_client
@pytest.mark.parametrize(
    ("scheme", "step", "said"),
    [
        ("mqtt", "connack", "without an MQTT answer; does it need mqtts://?"),
        ("mqtt", "suback", "after the login; its access list may deny a topic"),
        ("mqtt", "resets", "without an MQTT answer; does it need mqtts://?"),
        ("mqtts", "resets", "without an MQTT answer; does it offer TLS on this port?"),
    ],
)
def test_a_hang_up_is_not_taken_for_silence(cli, start, broker, scheme, step, said):
    setattr(broker, step, {"connack": lambda _: HANG_UP, "suback": HANG_UP, "resets": True}[step])
    url = f"{scheme}://127.0.0.1:{broker.port}"
    assert error_line(cli.finish(start(impatient=True, broker=url), 30), 1) == (
        f"error: agent: cannot reach the broker at {url}: it hung up {said}"
    )


def test_an_absent_broker_is_named(cli, start):
    url = f"mqtt://127.0.0.1:{free_port()}"
    assert error_line(cli.finish(start(impatient=True, broker=url), 30), 1) == (
        f"error: agent: cannot reach the broker at {url}: Connection refused"
    )


def test_it_moves_to_another_member_of_a_cluster(start, stop, broker):
    with ScriptedBroker() as other:
        agent = start(broker=f"mqtt://127.0.0.1:{free_port()}, {broker.url},{other.url}")
        wait_until(lambda: broker.visits or other.visits, "a connection")
        first, second = (broker, other) if broker.visits else (other, broker)
        before, _ = first.answer_to(WELCOME)
        first.close()
        wait_until(lambda: second.visits, "the move")
        after, plan = second.answer_to({"type": "slot", "seq": 2, "slot": 0, "arrivals": 3})
        assert (after.client_id, plan["queue"]) == (before.client_id, 3)
        assert stop(agent, after) == ""


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")
    for name in ("ours", "theirs"):
        options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
        options += f" -keyout {name}.key -out {name}.crt -subj /CN={name}"
        options += " -addext subjectAltName=DNS:localhost"
        subprocess.run(
            [tool("openssl"), *options.split()], cwd=folder, check=True, capture_output=True
        )
    return folder


@pytest.mark.parametrize(
    ("host", "authority", "trusted"),
    [("localhost", "ours", True), ("localhost", "theirs", False), ("127.0.0.1", "ours", False)],
)
def test_tls(cli, start, stop, broker, certificates, host, authority, trusted):
    broker.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    broker.tls.load_cert_chain(certificates / "ours.crt", certificates / "ours.key")
    url = f"mqtts://{host}:{broker.port}"
    agent = start(broker=url, ca_file=str(certificates / f"{authority}.crt"))
    if trusted:
        assert stop(agent) == ""
    else:
        assert re.fullmatch(
            f"error: agent: cannot log in to the broker at {url}: certificate verify failed.*; "
            "check the CA file and host name",
            error_line(cli.finish(agent, 30), 1),
        )
        assert not broker.visits


@pytest.mark.parametrize(
    ("cause", "reason", "shown"),
    [
        (signal.SIGINT, "stopped by SIGINT", "stopped by SIGINT"),
        (signal.SIGTERM, "stopped by SIGTERM", "stopped by SIGTERM"),
        (None, "a\n\x1b\x9b" + "ü" * 1900, r"a\n\x1b\x9b" + "ü" * 1900),
    ],
    ids=["SIGINT", "SIGTERM", "a failed stop"],
)
def test_an_early_end_is_explained_on_both_sides(cli, start, broker, cause, reason, shown):
    agent = start()
    broker.joined()
    visit, _ = broker.answer_to(WELCOME)
    if cause:
        agent.send_signal(cause)
    else:
        visit.send({"type": "stop", "reason": reason, "failed": True})
    assert error_line(cli.finish(agent, 30), 1) == f"error: link 'door': {shown}"
    assert wait_until(lambda: visit.ending, "the connection to end") == "clean"
    assert visit.got("gone") == [{"type": "gone", "reason": reason}]


def test_what_it_ignores_is_counted(start, stop, broker):
    agent = start()
    visit, slot = broker.joined(), {"type": "slot", "seq": 9, "slot": 0}
    visit.send(slot | {"seq": 1})
    visit.send(WELCOME | {"seq": 5, "buffer": 2**40})
    for stale in (slot | {"seq": 4}, {"type": "replies", "seq": 6}):
        visit.send(stale)
    visit.send({"type": "wake", "seq": 7, "mini_slot": 1})
    for malformed in (b"\xc1", {"type": "later", "seq": 5}, msgpack.packb(slot) + b"\0"):
        visit.send(malformed)
    visit.send(slot | {"seq": 2**63})
    visit.send(slot | {"later": "x" * 1_000_000})
    assert sorted(stop(agent).splitlines()) == [
        "warning: the agent ignored 4 stale messages",
        "warning: the agent ignored 5 malformed messages",
    ]
    assert [(m["type"], m["seq"]) for m in visit.messages if "seq" in m] == [("ready", 5)]


def test_malformed_news_of_the_site_changes_nothing(start, stop, broker):
    agent = start()
    broker.joined()
    visit, _ = broker.answer_to(WELCOME | {"mac": WELCOME["mac"] | {"access": 1.0}})
    slot = {"type": "slot", "seq": 2, "slot": 0, "arrivals": 3, "active": [1]}
    for news in (
        {"neighbours": 7},
        {"neighbours": [{"link": 2, "neighbours": []}]},
        {"neighbours": [], "channel": {"link_distance": 1.0}},
        {"neighbours": [], "distances": ["far"]},
        {"neighbours": [], "acked": 1},
    ):
        visit.send(slot | news)
    _, plan = broker.answer_to(slot)
    own = {"mini_slot": plan["sends"][0]["mini_slot"], "outcome": "sent"}
    broker.answer_to({"type": "wake", "seq": 3, "mini_slot": 16, "heard": [own]})
    _, plan = broker.answer_to({"type": "wake", "seq": 4, "mini_slot": 18})
    assert (plan["queue"], plan["ask"]["links"]) == (3, [1])
    assert "warning: the agent ignored 5 malformed messages" in stop(agent, visit)


def test_a_silent_connection_is_renewed_and_then_given_up(cli, start, broker):
    agent = start()
    broker.joined()
    first, _ = broker.answer_to(WELCOME | {"patience": 2})
    assert error_line(cli.finish(agent, 30), 1) == (
        "error: link 'door': the emulator has been silent for 2 s (twice timing.timeout_s)"
    )
    assert (first.ending, broker.visits[1].client_id) == ("clean", first.client_id)


def test_pings_keep_it_waiting_for_a_welcome(cli, start, broker):
    agent = start(impatient=True)
    visit = broker.joined()
    while len(visit.got("join")) < 7:  # they come twice a second, so this outlasts the wait
        assert agent.poll() is None
        visit.send(PING)
        time.sleep(0.1)
    assert error_line(cli.finish(agent, 30), 1).startswith(
        f"error: agent: no emulator of run 'default' answered on {broker.url} within 2 s"
    )


@every_client
def test_a_broker_that_keeps_dropping_it_is_blamed(cli, start, broker):
    agent = start()
    broker.joined()
    visit, _ = broker.answer_to(WELCOME | {"patience": 1.4})
    broker.drops_subscribers = True
    visit.request.shutdown(socket.SHUT_RDWR)
    assert re.search(
        r"heard nothing for 1.4 s .* dropped the connection \d times; it probably limits the size",
        error_line(cli.finish(agent, 30), 1),
    )


def test_the_keepalive_grows_with_the_patience(start, stop, broker):
    agent = start()
    broker.joined()
    steps = [(60, 60), (1200.2, 1201), (100, 1201), (1e9, 65535), (float("inf"), 65535)]
    for seq, (patience, keepalive) in enumerate(steps, 1):
        visit, ready = broker.answer_to(WELCOME | {"seq": seq, "patience": patience})
        assert (ready["type"], visit.keepalive) == ("ready", keepalive)
    assert "keep-alive" not in stop(agent, visit)
    assert [(v.client_id, v.ending) for v in broker.visits] == [(visit.client_id, "clean")] * 3


@every_client
@pytest.mark.parametrize("refusal", [2, HANG_UP])
def test_a_refused_keepalive_goes_back_to_60_s_for_good(start, stop, broker, refusal):
    broker.connack = lambda visit: refusal if visit.keepalive > 60 else 0
    agent = start()
    broker.joined()
    visit, _ = broker.answer_to(WELCOME | {"patience": 1200})
    assert visit.keepalive == 60
    assert broker.answer_to(WELCOME | {"seq": 2, "patience": 2400})[0] is visit
    assert stop(agent, visit).count("warning: the broker refused a long keep-alive") == 1


def test_a_restart_of_the_broker_is_no_refusal_of_the_keepalive(start, stop, broker):
    broker.connack = lambda _visit: 3 if len(broker.visits) == 2 else 0
    agent = start()
    broker.joined()
    visit, _ = broker.answer_to(WELCOME | {"patience": 1200})
    assert visit.keepalive == 1200
    assert "keep-alive" not in stop(agent, visit)
