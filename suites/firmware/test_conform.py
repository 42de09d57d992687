"""The checks pass right agents, and each catches an agent that is broken on purpose."""

import json
import sys

import pytest

from tests.support.commands import COMMAND, ROOT, error_line

ALOHA = ["--set=mac.policy=aloha", "--set=mac.access=0.2", "--set=traffic.rate=0.6", "--slots=100"]


def failures(cli, *arguments):
    finished = cli.run("conform", "--json", "--timeout=3", *arguments)
    report = json.loads(finished.stdout)
    assert finished.returncode == (0 if report["passed"] else 1)
    return {c["check"]: "\n".join(c["details"]) for c in report["checks"] if not c["passed"]}


def foreign_agent(cli, *flaw):
    return failures(
        cli, *ALOHA, "--", sys.executable, ROOT / "tests/support/foreign_agent.py", *flaw
    )


def test_our_own_agent_conforms(cli):
    assert failures(cli, "--", COMMAND, "agent") == {}


def test_an_agent_written_from_the_protocol_page_conforms(cli):
    assert foreign_agent(cli) == {}


@pytest.mark.parametrize(
    ("flaw", "check", "detail", "alone"),
    [
        ("takes-any-version", "version mismatch", 'got       {"type": "ready"', True),
        ("redoes-repeats", "repeats", "on a repeat, slot", False),
        ("chokes-on-rubbish", "unknown input", "ended too early", True),
        ("has-no-will", "reconnect", "no last will", True),
        ("forgets-on-reconnect", "reconnect", "after a lost connection", True),
        ("never-gives-up", "patience", "still running", True),
        ("ignores-the-buffer", "agreement: single updates, a finite buffer", "at `queue`", True),
        ("wrong-draw", "agreement: the scenario", 'at `active`\nsent      {"type": "slot"', False),
        ("queue-as-text", "agreement: the scenario", "Expected `int`, got `str`", False),
    ],
)
def test_a_broken_agent_is_caught(cli, flaw, check, detail, alone):
    found = foreign_agent(cli, flaw)
    assert detail in found[check]
    assert len(found) == 1 or not alone


def test_a_command_that_is_no_agent(cli):
    assert list(failures(cli, "--", "sleep", "60")) == ["handshake"]
    assert "not found" in error_line(cli.run("conform", "--", "./absent"), 2)
