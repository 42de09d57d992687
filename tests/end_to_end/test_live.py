import socket
import time
from pathlib import Path

import pytest

from spatial_csma.live.access import Access
from spatial_csma.running import summarise
from tests.support.commands import error_line, wait_until
from tests.support.live import Api, start_live
from tests.support.simulation import scenario_of

JSON = {"content-type": "application/json"}


def test_watching_changes_nothing_and_a_stalled_browser_holds_nothing_up(cli):
    process, url = start_live(cli, "--runtime=inproc", "--paused", "--json")
    api = Api(url)
    assert url.startswith("http://127.0.0.1:")
    assert api.step(3)["slot"] == 2
    time.sleep(0.2)
    assert api.state()["slot"] == 2
    assert api.status("api/step", {}, Origin="http://evil.example") == 403
    assert api.status("api/state", Host="evil.example") == 403
    assert api.status("api/speed", {"limit": 0}) == 422
    assert api.status("api/action", {"action": "crash", "link": "nobody"}) == 404
    with socket.create_connection(("127.0.0.1", api.port)) as stalled:
        stalled.sendall(b"GET /plotly.min.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 5)
        api.post("pause", paused=False)
        summary = cli.json_of(process)
    assert summary["digest"] == summarise(scenario_of())["digest"]


@pytest.mark.report
def test_actions_become_faults_and_the_run_replays(cli):
    both_crash = '--set=fault=[{kind="crash", links=[1, 2], at=2, until=50}]'
    process, url = start_live(
        cli, "--runtime=inproc", "--paused", "--slots=99", "--out=run", both_crash
    )
    api = Api(url)
    api.step(5)
    for action, link in [("restart", "1"), ("crash", "3"), ("jam", "4"), ("restart", "6")]:
        api.post("action", action=action, link=link)
    assert api.step()["down"] == dict.fromkeys(["2", "3", "6"], "crashed")
    for action, link in [("restart", "3"), ("unjam", "4"), ("jam", "7"), ("unjam", "7")]:
        api.post("action", action=action, link=link)
    assert api.step()["down"] == {"2": "crashed"}
    api.post("pause", paused=False)
    wait_until(lambda: api.state()["has_report"], "the end")
    assert cli.finish(process).returncode == 0
    spans = [(f["kind"], f["start"], f["end"]) for f in cli.json("replay", "run")["faults"]]
    assert spans == [
        ("crash", 2, 5),
        ("crash", 5, 50),
        ("crash", 5, 6),
        ("jammer", 5, 6),
        ("crash", 5, 6),
        ("jammer", 6, 7),
    ]


@pytest.mark.parametrize(
    ("bound", "method", "headers", "refused_for"),
    [
        ("127.0.0.1", "POST", {"host": "localhost:1", "origin": "http://localhost:1"} | JSON, None),
        ("127.0.0.1", "GET", {"host": "[::1]:1"}, None),
        ("127.0.0.1", "GET", {"host": "localhost.evil.example"}, "Host"),
        ("127.0.0.1", "GET", {}, "Host"),
        (
            "127.0.0.1",
            "POST",
            {"host": "localhost:1", "origin": "http://localhost:2"} | JSON,
            "origins",
        ),
        ("127.0.0.1", "POST", {"host": "localhost", "origin": "null"} | JSON, "origins"),
        ("127.0.0.1", "POST", {"host": "localhost", "content-type": "text/plain"}, "json"),
        ("0.0.0.0", "GET", {"host": "192.0.2.1:8080"}, None),
        ("0.0.0.0", "GET", {"host": "evil.example"}, "Host"),
        ("0.0.0.0", "GET", {"host": "localhost", "authorization": ""}, "token"),
        ("0.0.0.0", "POST", {"host": "localhost", "authorization": "Bearer é"} | JSON, "token"),
    ],
)
def test_who_is_refused(bound, method, headers, refused_for):
    access = Access(bound, bound)
    headers = {"authorization": f"Bearer {access.token}"} | headers
    refusal = access.refusal(method, "/api/state", headers, {})
    assert refusal is None if refused_for is None else refused_for in refusal


def test_without_the_token_nothing_of_a_run_can_be_read_or_steered(cli):
    process, url = start_live(cli, "--runtime=inproc", "--paused", "--set=nodes.count=2")
    owner, stranger = Api(url), Api(url.partition("#")[0])
    for path in ("api/layout", "api/state", "api/detail/console?nodes=0", "report.html"):
        assert stranger.status(path) == stranger.status(path, Authorization="Bearer guess") == 403
    assert stranger.status("api/pause", {"paused": False}) == 403
    assert owner.state()["paused"]
    assert stranger.status(f"api/state?token={owner.token}") == 200
    assert [stranger.status(path) for path in ("", "main.js", "live.css")] == [200] * 3
    process.terminate()
    cli.finish(process)


def test_a_port_in_use_is_one_line(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        failed = cli.run("run", f"--live-address={taken.getsockname()[1]}")
    assert "Address already in use" in error_line(failed, 2)
    assert not list(Path().glob("results/*"))


def test_a_refused_run_opens_no_page(cli):
    Path("file").touch()
    refused = cli.run("run", "--hold", "--out=file/run")
    assert "cannot create file/run" in error_line(refused, 2)
    assert "Live page" not in refused.stderr


def test_a_crash_after_a_restart_counts_and_a_steered_replay_blames_nobody(cli):
    cli.json("run", "--runtime=inproc", "--slots=20", "--out=run")
    process = cli.start("replay", "run", "--paused")
    api = Api(process.stderr.readline().split()[-1])
    for action, link in [("restart", "1"), ("crash", "1"), ("crash", "2")]:
        api.post("action", action=action, link=link)
    api.post("withdraw", action="crash", link="2")
    assert api.status("api/withdraw", {"action": "crash", "link": "2"}) == 409
    assert api.status("api/action", {"action": "move", "link": "2", "position": [0, 0]}) == 422
    assert api.step(3)["down"] == {"1": "crashed"}
    api.post("pause", paused=False)
    finished = cli.finish(process)
    assert finished.returncode == 0 and "steered from the live page" in finished.stdout
