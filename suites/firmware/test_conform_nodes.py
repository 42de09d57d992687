"""A node from the protocol page passes, and gives our digest. Each planted flaw is caught."""

import functools
import json
import sys
import tempfile
from pathlib import Path

import pytest

from spatial_csma import load_scenario
from spatial_csma.conformance.suite import run_checks
from spatial_csma.nodes.conformance.checklist import checklist_for
from spatial_csma.running import summarise
from tests.support.commands import COMMAND, ROOT, error_line
from tests.support.node_files import scenario_file
from tests.support.nodes import fault, line, nodes_scenario

FOREIGN_NODE = [sys.executable, str(ROOT / "tests/support/foreign_node.py")]
FIRST_RUN, SECOND_BOOT = "possible calls: losses", "faults, and a second boot"


@pytest.fixture(autouse=True)
def _logs_stay_here(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def four_in_a_line(**keys):
    return nodes_scenario(line(4), routing__policy="static", **keys)


@functools.cache
def checklist(policy):
    outside = [{"ids": ["2"], "device": True, "policy": policy}] if policy == "own" else []
    mac = "csma-ca" if outside else policy
    return checklist_for(load_scenario(four_in_a_line(mac__policy=mac, node=outside)), 300)


def verdicts_on(flaw, policy, *only):
    chosen = checklist(policy)
    if only:
        chosen = chosen._replace(checks={name: chosen.checks[name] for name in only})
    return list(run_checks(chosen, [*FOREIGN_NODE, flaw], 5))


def failures(*arguments):
    return {v.check: "\n".join(v.details) for v in verdicts_on(*arguments) if not v.passed}


def test_our_own_agent_conforms(cli):
    finished = cli.run("conform", "--set=nodes.count=5", "--slots=100", "--", COMMAND, "agent")
    assert finished.stdout.endswith("\n13 passed, 0 failed\n")


@pytest.mark.parametrize(("policy", "checks"), [("csma-ca", 13), ("aloha", 13), ("own", 9)])
def test_a_node_written_from_the_protocol_page_conforms(policy, checks):
    verdicts = verdicts_on("", policy)
    assert [each for each in verdicts if not (each.passed and each.checked)] == []
    assert len(verdicts) == checks


@pytest.mark.parametrize(
    ("flaw", "check", "detail"),
    [
        ("has-no-features", "handshake", "a run of nodes, not of links, and the agent's join"),
        ("takes-any-version", "version mismatch", "a boot of an unknown version"),
        ("redoes-repeats", "repeats", "the answer differs at `calls"),
        ("wrong-draw", "agreement: the scenario", "at `calls[0].data`"),
        ("key-as-double", "agreement: the scenario", "at `calls[0].data`"),
        ("no-checksum", "agreement: the scenario", "at `calls[0].data`"),
        ("miscounts", "agreement: the scenario", "at `held`"),
        ("ignores-the-buffer", "agreement: losses", "queue-full"),
        ("retries-too-little", "agreement: losses", "retries-spent"),
        ("backs-off-too-little", "agreement: losses", "channel-never-clear"),
        ("takes-duplicates", "agreement: as a receiver", "hand-up"),
        ("keeps-its-draws", f"agreement: {SECOND_BOOT}", "].data`"),
        ("now-in-32-bits", f"agreement: {SECOND_BOOT}", "].at`"),
        ("chokes-on-a-line", f"agreement: {SECOND_BOOT}", "no console"),
        ("seq-as-double", "agreement: other spellings", "no answer with seq"),
        ("wants-type-first", "agreement: other spellings", "with keys in another order"),
        ("takes-any-frame", "agreement: strange frames", '"data": "43 98'),
        ("takes-any-payload", "agreement: strange frames", "hand-up"),
    ],
)
def test_a_node_that_differs_from_its_policy_is_caught(flaw, check, detail):
    assert detail in failures(flaw, "csma-ca", check)[check]


@pytest.mark.parametrize(
    ("flaw", "check", "detail"),
    [
        ("sends-a-long-frame", FIRST_RUN, "1 to 127 bytes, not 128"),
        ("sends-in-the-past", FIRST_RUN, "cannot begin 5 us ago; the radio needs 40 us"),
        ("miscounts", FIRST_RUN, "reports 1 packets; the ledger has 0"),
        ("shows-its-pid", "the same calls again", "differs at `calls[0].line`"),
        ("redoes-repeats", "repeats", "on a repeat"),
        ("keeps-its-queue", f"possible calls: {SECOND_BOOT}", "the ledger has 0"),
    ],
)
def test_a_program_with_no_reference_is_caught_too(flaw, check, detail):
    found = failures(flaw, "own", FIRST_RUN, check)
    assert list(found) == [check]
    assert detail in found[check]


def test_later_checks_say_that_they_lack_a_first_run():
    _, later = verdicts_on("miscounts", "own", FIRST_RUN, "repeats")
    assert (later.checked, later.details) == (False, ["it needs the answers of the first check"])


def test_a_thin_scenario_gives_no_easy_pass(cli):
    Path("packets.csv").write_text("time_s,node\n0.25,1\n")
    checks = checklist_for(load_scenario(four_in_a_line(traffic__file="packets.csv")), 100).checks
    assert len(checks["agreement: losses"][1]) == len(checks["agreement: as a receiver"][1]) == 100
    alone = cli.run("conform", "--set=nodes.count=1", "--", *FOREIGN_NODE)
    assert "two nodes or more" in error_line(alone, 2)


def test_a_users_python_file_is_the_reference(cli):
    cli.run("new", "--nodes", "my_mac.py")
    Path("port").mkdir()
    Path("port/my_mac.py").write_text(Path("my_mac.py").read_text().replace('s", 8)', 's", 2)'))
    theirs = checklist_for(load_scenario(four_in_a_line(mac__policy="my_mac.py:MyMac")), 200)
    theirs = theirs._replace(checks={"losses": theirs.checks["agreement: losses"]})
    for file, passes in ("my_mac.py", True), ("port/my_mac.py", False):
        (verdict,) = run_checks(theirs, [str(COMMAND), "agent", f"--policy={file}:MyMac"], 20)
        assert verdict.passed == passes, verdict.details


@pytest.mark.parametrize("policy", ["csma-ca", "aloha"])
def test_a_node_written_from_the_page_gives_our_digest(cli, policy):
    faults = [
        fault("crash", ["1"], at_s=1, until_s=1.3),
        fault("freeze", ["2"], at_s=2, until_s=2.2),
        fault("frame-loss", probability=0.2),
    ]
    keys = {"duration_s": 3, "traffic__interval_s": 0.04, "traffic__buffer": 3, "fault": faults}
    keys |= {"nodes__drift_ppm": 50, "mac__policy": policy}
    ours = summarise(load_scenario(four_in_a_line(**keys)))
    outside = [{"ids": ["0", "1", "2"], "command": FOREIGN_NODE}]
    file = scenario_file(four_in_a_line(**keys, node=outside))
    theirs = cli.json("run", file, "--runtime=processes")
    assert (theirs["digest"], theirs["violations"]) == (ours["digest"], [])
    assert ours["delivered"] > 30


@pytest.mark.parametrize(
    ("flaw", "cause"),
    [
        ("sends-a-long-frame", "a frame has 1 to 127 bytes, not 128"),
        ("sends-in-the-past", "a frame cannot begin 5 us ago"),
        ("sends-twice-at-once", "the radio is still sending"),
        ("sends-before-time-began", "calls[0].at"),
    ],
)
def test_an_impossible_call_names_the_node_and_the_time(cli, flaw, cause):
    Path("packets.csv").write_text("time_s,node\n0.25,1\n")
    keys = {"duration_s": 1, "traffic__file": "packets.csv", "timing__timeout_s": 4}
    outside = [{"ids": ["1"], "command": [*FOREIGN_NODE, flaw]}]
    file = scenario_file(nodes_scenario(line(2), **keys, node=outside))
    error = error_line(cli.run("run", file, "--runtime=processes", "--out=run"), 1)
    assert all(part in error for part in ("node '1'", "0.250000 s", cause)), error
    assert json.loads(Path("run/summary.json").read_text())["status"] == "failed"


def test_the_c_agent_of_links_is_refused_with_the_reason(cli, c_agent):
    file = scenario_file(nodes_scenario(line(2), node=[{"ids": ["1"], "command": [c_agent]}]))
    error = error_line(cli.run("run", file, "--runtime=processes"), 1)
    assert "this is a run of nodes, not of links" in error
