"""The checks pass right agents, and each catches an agent that is broken on purpose."""

import asyncio
import functools
import json
import socket
import sys
import tempfile
from pathlib import Path

import pytest

from air_interface.broker import Endpoint
from spatial_csma import load_scenario
from spatial_csma.conformance.agent import TcpRelay
from spatial_csma.conformance.suite import run_checks
from spatial_csma.slotted.conformance.checklist import checklist_for
from spatial_csma.slotted.conformance.scenes import (
    CHANGING_SITE_SCENES,
    FADED_CONTROL_SCENES,
    NO_KNOWLEDGE_SCENES,
    SCENES,
)
from tests.support.commands import COMMAND, ROOT, error_line

FOREIGN_AGENT = [sys.executable, str(ROOT / "tests/support/foreign_agent.py")]
ALOHA = {"mac.policy": "aloha", "mac.access": 0.2, "traffic.rate": 0.6}
RARE = "agreement: rare requests"
CHANGING = "feature: changing-site"


@pytest.fixture(autouse=True)
def _logs_stay_here(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def failures(cli, *arguments):
    finished = cli.run("conform", "--json", "--timeout=3", *arguments)
    report = json.loads(finished.stdout)
    assert finished.returncode == (0 if report["passed"] else 1)
    return {c["check"]: c for c in report["checks"] if not c["passed"]}


@functools.cache
def checklist(aloha):
    return checklist_for(load_scenario("paper", {"slots": 100} | (ALOHA if aloha else {})))


def foreign_failures(flaw, *, aloha, only=None):
    chosen = checklist(aloha)
    if only:
        chosen = chosen._replace(checks={only: chosen.checks[only]})
    verdicts = run_checks(chosen, [*FOREIGN_AGENT, flaw], 3)
    return {verdict.check: "\n".join(verdict.details) for verdict in verdicts if not verdict.passed}


def test_our_own_agent_conforms(cli):
    assert cli.run("conform", "--", COMMAND, "agent").stdout.endswith("\n15 passed, 0 failed\n")


@pytest.mark.parametrize("aloha", [True, False])
def test_an_agent_written_from_the_protocol_page_conforms(aloha):
    assert foreign_failures("", aloha=aloha) == {}


@pytest.mark.parametrize(
    ("flaw", "check", "detail", "alone"),
    [
        ("takes-any-version", "version mismatch", 'got       {"type": "ready"', True),
        ("crashes-on-a-failed-stop", "version mismatch", "crashed after a stop", False),
        ("redoes-repeats", "repeats", "on a repeat, slot", False),
        ("chokes-on-rubbish", "unknown input", "ended too early", True),
        ("counts-any-seq", "unknown input", "within 3 s (--timeout)", False),
        ("has-no-will", "reconnect", "no last will", True),
        ("forgets-on-reconnect", "reconnect", "after a lost connection", True),
        ("never-gives-up", "patience", "still running 3 s (--timeout)", True),
        ("overlooks-pings", "patience", "although pings came", False),
        ("chatters-and-overlooks-pings", "patience", "although pings came", False),
        ("chatters", "repeats", "its last answer, unasked, for 3 s (--timeout)", False),
        ("chatters-and-is-stuck", "repeats", '3 s (--timeout)\nsent      {"type": "slot"', False),
        ("gives-up-with-0", "patience", "the exit code was 0", False),
        ("reconnects-rudely", "patience", "set off the last will", False),
        ("ignores-the-buffer", "agreement: single updates, a finite buffer", "at `queue`", True),
        ("wrong-draw", "agreement: the scenario", 'at `active`\nsent      {"type": "slot"', False),
        ("queue-as-text", "agreement: the scenario", "Expected `int`, got `str`", False),
    ],
)
def test_a_broken_agent_is_caught(flaw, check, detail, alone):
    found = foreign_failures(flaw, aloha=True, only=None if alone else check)
    assert list(found) == [check]
    assert detail in found[check]


@pytest.mark.parametrize(
    ("flaw", "scene"),
    [
        ("keeps-its-queue", "a second welcome"),
        ("seed-as-double", "a seed above 2^53"),
        ("slot-as-double", "slot numbers above 2^53"),
        ("link-in-16-bits", "link numbers above 2^16"),
        ("backlog-in-31-bits", "a backlog above 2^31"),
        ("overlooks-a-backlog-of-0", "a backlog of 0"),
        ("padding-in-32-bits", "a padding above 2^32"),
        ("overlooks-missing-replies", "a missing reply"),
        ("takes-long-replies", "a reply that is too long"),
        ("takes-short-replies", "a reply that is too short"),
        ("takes-empty-replies", "an empty reply"),
        ("overflows", "a huge reply"),
        ("answers-any-question", "questions of an unknown kind"),
        ("matches-a-prefix", "questions of an unknown kind"),
        ("deaf-to-unknown-frames", "frames of an unknown kind, and collisions"),
        ("needs-finite-floats", "an infinite steepness"),
        ("reads-only-floats", "floats sent as integers"),
        ("takes-nil-for-0", "defaults written out"),
        ("wants-type-first", "keys in another order, and unknown ones in every part"),
        ("seq-as-double", "a seq above 2^53"),
    ],
)
def test_a_flaw_that_a_short_run_hides_is_caught_and_named(flaw, scene):
    found = foreign_failures(flaw, aloha=False, only=RARE)
    assert found[RARE].startswith(f"with {scene}, slot ")


@pytest.mark.parametrize(
    ("flaw", "scene"),
    [
        ("only-claims-the-feature", "neighbours that appear"),
        ("restarts-among-new-neighbours", "neighbours that appear"),
        ("never-forgets-a-neighbour", "neighbours that vanish"),
        ("overlooks-no-neighbours", "neighbours that become none"),
        ("compares-only-numbers", "neighbours whose own neighbours change"),
        ("keeps-known-distances", "distances to new neighbours"),
        ("keeps-its-channel", "a channel that changes"),
        ("merges-channels", "channel constants that go back to their defaults"),
        ("goes-back-to-old-distances", "a new channel after new distances"),
        ("takes-one-change-at-a-time", "a new channel and new neighbours at once"),
    ],
)
def test_a_flaw_on_a_changing_site_is_caught_and_named(flaw, scene):
    found = foreign_failures(flaw, aloha=False, only=CHANGING)
    assert found[CHANGING].startswith(f"with {scene}, slot ")


def test_an_agent_without_the_feature_passes_and_is_told_what_was_left_out(cli):
    finished = cli.run("conform", "--slots=50", "--", *FOREIGN_AGENT, "has-no-features")
    assert finished.returncode == 0
    assert finished.stdout.splitlines()[-9:] == [
        *(
            line
            for name in ("changing-site", "activation-cost", "faded-control", "no-knowledge")
            for line in (
                f"--    feature: {name}: not checked",
                f"        the agent's join lacks the feature '{name}'",
            )
        ),
        "11 passed, 0 failed, 4 not checked",
    ]


def test_a_scenario_that_moves_needs_the_feature(cli):
    moving = ["--slots=50", "--set=layout.mobility=random-waypoint"]
    found = failures(cli, *moving, "--", *FOREIGN_AGENT, "has-no-features")
    assert list(found) == ["handshake"]
    assert found["handshake"]["details"] == [
        "this site changes during the run, and the agent's join lacks the feature 'changing-site'"
    ]


@pytest.mark.parametrize("policy", ["spatial-csma", "q-csma", "aloha", "greedy", "sensing"])
def test_no_scene_is_cut_short_for_a_policy_of_ours(policy):
    scenario = load_scenario("paper", {"slots": 50, "mac.policy": policy})
    checks = checklist_for(scenario).checks
    exchanges = [exchange for _, played in checks.values() for exchange in played]
    for scene in (*SCENES, *CHANGING_SITE_SCENES, *FADED_CONTROL_SCENES, *NO_KNOWLEDGE_SCENES):
        assert len({e.moment for e in exchanges if e.about == scene.about}) == 24, scene.about


def test_a_crash_shows_the_end_of_the_output_and_keeps_all_of_it(cli):
    crash = "for i in range(5000): print('line', i, flush=True)\nraise KeyError('\\x1b')"
    (failure,) = failures(cli, "--slots=50", "--", sys.executable, "-c", crash).values()
    details, log = failure["details"], Path(failure["log"]).read_text()
    assert {"| line 4999", "| Traceback (most recent call last):"} <= set(details)
    assert len(details) < 25
    assert details[-1] == f"all of it is in {failure['log']}"
    assert log.startswith("line 0\n")
    assert log.endswith("KeyError: '\\x1b'\n")


def test_a_connection_that_is_half_made_does_not_hold_the_end_of_a_check_up(monkeypatch):
    connect = asyncio.open_connection

    async def check(broker_port):
        accepted = asyncio.Event()

        async def connect_and_tell(*address):
            accepted.set()
            return await connect(*address)

        monkeypatch.setattr(asyncio, "open_connection", connect_and_tell)
        relay = TcpRelay(Endpoint("127.0.0.1", broker_port))
        near = await relay.open()
        with socket.create_connection((near.host, near.port), timeout=30) as agent:
            await accepted.wait()
            async with asyncio.timeout(10):
                await relay.close()
            assert agent.recv(1) == b""

    with socket.create_server(("127.0.0.1", 0)) as broker:
        asyncio.run(check(broker.getsockname()[1]))


def test_a_command_that_is_no_agent(cli):
    assert list(failures(cli, "--", "sleep", "60")) == ["handshake"]
    assert not list(Path().glob("conform-*"))  # it printed nothing
    assert "not found" in error_line(cli.run("conform", "--", "./absent"), 2)
