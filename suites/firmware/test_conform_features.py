"""`conform` on the real air and on the activation cost: right agents pass, planted flaws do not."""

import functools
import sys
import tempfile
from pathlib import Path

import pytest
from msgspec.structs import replace

from air_interface.slotted.messages import Slot, Wake
from node_agent.agent.responder import Responder
from node_agent.catalogue import Catalogue
from spatial_csma import load_scenario
from spatial_csma.conformance.suite import run_checks
from spatial_csma.slotted.conformance.checklist import ANSWER_RULES, checklist_for
from tests.support.commands import COMMAND, ROOT

FOREIGN_AGENT = [sys.executable, str(ROOT / "tests/support/foreign_agent.py")]
GOSSIP = f"{Path(__file__).with_name('gossip.py')}:Gossip"
FADED, UNTOLD, COST = "faded-control", "no-knowledge", "activation-cost"
REAL_AIR = ["--slots=50", "--set=channel.control=faded", "--set=channel.knowledge=none"]
POWERS, LIGHT = "powers on frames, collisions and ACKs", "a queue that often runs empty"


@pytest.fixture(autouse=True)
def _logs_stay_here(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@functools.cache
def checklist(policy):
    return checklist_for(load_scenario("paper", {"slots": 50, "mac.policy": policy}))


def verdict_on(flaw, policy, feature):
    whole, name = checklist(policy), f"feature: {feature}"
    only = whole._replace(checks={name: whole.checks[name]})
    (verdict,) = run_checks(only, [*FOREIGN_AGENT, flaw], 2)
    return verdict


@pytest.mark.parametrize(
    ("command", "policy"), [([COMMAND, "agent"], "sensing"), (FOREIGN_AGENT, GOSSIP)]
)
def test_a_scenario_on_the_real_air(cli, command, policy):
    finished = cli.run("conform", *REAL_AIR, f"--set=mac.policy={policy}", "--", *command)
    assert finished.stdout.endswith("feature: no-knowledge\n13 passed, 0 failed\n"), finished.stdout


def test_such_a_scenario_needs_each_feature(cli):
    command = [*FOREIGN_AGENT, "has-no-features"]
    finished = cli.run(
        "conform",
        "--set=channel.knowledge=none",
        f"--set=mac.policy={GOSSIP}",
        "--slots=50",
        "--",
        *command,
    )
    assert finished.returncode == 1
    assert [line.strip() for line in finished.stdout.splitlines()[:2]] == [
        "FAIL  handshake",
        "channel.knowledge is 'none', and the agent's join lacks the feature 'no-knowledge'",
    ]


def test_a_scenario_with_a_cost_needs_that_feature(cli):
    costly = ["--slots=50", "--set=mac.activation_cost=auto"]
    finished = cli.run("conform", *costly, "--", *FOREIGN_AGENT, "has-no-features")
    assert finished.returncode == 1
    assert "join lacks the feature 'activation-cost'" in finished.stdout.splitlines()[1]


def test_without_a_policy_that_needs_no_knowledge_the_feature_is_not_checked():
    verdict = verdict_on("", "spatial-csma", UNTOLD)
    assert (verdict.passed, verdict.checked) == (True, False)
    assert "does not have 'sensing'; name one that needs none" in verdict.details[0]


@pytest.mark.parametrize("feature", [FADED, UNTOLD])
def test_the_twin_without_a_flaw_passes(feature):
    verdict = verdict_on("", GOSSIP, feature)
    assert (verdict.passed, verdict.checked) == (True, True), verdict.details


@pytest.mark.parametrize(
    ("flaw", "policy", "feature", "scene"),
    [
        ("deaf-below-the-busy-level", GOSSIP, FADED, POWERS),
        ("deaf-to-strangers", "spatial-csma", FADED, "frames from links that are no neighbours"),
        ("overlooks-the-power-of-acks", GOSSIP, FADED, POWERS),
        ("overlooks-the-power-of-collisions", GOSSIP, FADED, POWERS),
        ("sends-bytes-as-text", GOSSIP, FADED, POWERS),
        ("ends-bytes-at-a-zero", GOSSIP, FADED, "payloads of any bytes"),
        ("overlooks-ends", GOSSIP, FADED, "frames from either end"),
        ("overlooks-the-radio", GOSSIP, FADED, "other constants of the radio"),
        ("never-sleeps", GOSSIP, FADED, LIGHT),
        ("wakes-active", GOSSIP, FADED, LIGHT),
        ("counts-slots-itself", GOSSIP, FADED, LIGHT),
        ("forgets-the-ack-in-its-sleep", GOSSIP, FADED, LIGHT),
        ("reads-only-float-powers", GOSSIP, FADED, "powers sent as integers"),
        ("takes-nil-for-0", GOSSIP, FADED, "the radio's defaults written out"),
        ("checks-its-number", "aloha", UNTOLD, "a bare welcome"),
        ("overlooks-ends", GOSSIP, UNTOLD, "any frames from unknown links"),
        ("distrusts-a-jump", "aloha", UNTOLD, "request numbers that jump"),
        ("seq-in-32-bits", "aloha", UNTOLD, "request numbers that jump"),
        ("wakes-active", GOSSIP, UNTOLD, "a bare welcome and little traffic"),
        ("only-claims-the-cost", "spatial-csma", COST, "a fixed activation cost"),
        ("keeps-its-cost", "spatial-csma", COST, "a welcome without the last one's cost"),
        ("counts-only-active-neighbours", "spatial-csma", COST, "an automatic activation cost"),
        ("works-the-cost-out-once", "spatial-csma", COST, "an automatic cost and new distances"),
    ],
    ids=lambda value: "gossip" if value == GOSSIP else None,
)
def test_a_flaw_is_caught_and_named(flaw, policy, feature, scene):
    verdict = verdict_on(flaw, policy, feature)
    assert not verdict.passed
    assert verdict.details[0].startswith(f"with {scene}, slot ")


def mishearing(**changes):
    def mishear(request):
        if not isinstance(request, Wake):
            return request
        return replace(request, heard=tuple(replace(each, **changes) for each in request.heard))

    return mishear


@pytest.mark.parametrize("feature", [FADED, UNTOLD])
@pytest.mark.parametrize(
    "misread",
    [
        mishearing(power_dbm=-50.0),
        mishearing(end="transmitter"),
        mishearing(data=b""),
        mishearing(sender=1),
        lambda request: replace(request, ack_power_dbm=None) if type(request) is Slot else request,
    ],
    ids=["power", "end", "data", "sender", "ack"],
)
def test_the_scenes_make_sensing_use_all_that_it_hears(feature, misread):
    responder, (_, exchanges) = (
        Responder(Catalogue(())),
        checklist("sensing").checks[f"feature: {feature}"],
    )
    assert any(
        ANSWER_RULES.first_difference(e.response, responder.handle(misread(e.request)))
        for e in exchanges
    )
    assert any(getattr(e.response, "sleep", None) for e in exchanges)
