"""Against a separate, direct simulation of the paper: means of 8 seeds, 100,000 slots each."""

from pathlib import Path
from statistics import fmean

import pytest

from spatial_csma.running import summarise
from tests.support.simulation import scenario_of


@pytest.mark.parametrize(
    ("updates", "interference", "rate", "expected"),
    [
        ("single", "close-in", 0.2, 6.77),
        ("parallel", "close-in", 0.1, 2.96),
        ("parallel", "close-in", 0.2, 6.60),
        ("parallel", "all", 0.2, 7.23),
    ],
)
def test_mean_queue(updates, interference, rate, expected):
    """The kernel goes the whole way, and the agents far enough to show that they go with it."""
    keys = {"mac__updates": updates, "channel__interference": interference, "traffic__rate": rate}
    start, whole = (scenario_of(slots=slots, **keys) for slots in (4000, 100_000))
    assert summarise(start, "inproc")["digest"] == summarise(start, "kernel")["digest"]
    assert summarise(whole, "kernel")["mean_queue"] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("access", "per_slot", "never"), [("two-hop", 1.72, []), (1, 1.32, ["7", "11"])]
)
def test_how_often_links_update(access, per_slot, never):
    summary = summarise(scenario_of(slots=20_000, mac__access=access), "kernel")
    assert summary["updates"] / 20_000 == pytest.approx(per_slot, abs=0.03)
    assert [link["id"] for link in summary["per_link"] if not link["updates"]] == never


RATES = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3]


@pytest.mark.parametrize(
    ("policy", "updates", "expected"),
    [
        (
            "spatial-csma",
            "single",
            dict(zip(RATES, [1.82, 3.11, 4.63, 6.77, 10.85, 50], strict=True)),
        ),
        (
            "spatial-csma",
            "parallel",
            dict(zip(RATES, [1.71, 2.96, 4.49, 6.6, 10.71, 53], strict=True)),
        ),
        ("q-csma", "single", {0.05: 4.17, 0.1: 9.19, 0.15: 18.43, 0.2: 51.7}),
        ("q-csma", "parallel", {0.1: 3.97, 0.2: 24.7}),
    ],
)
def test_the_whole_table_in_the_kernel(policy, updates, expected):
    for rate, queue in expected.items():
        keys = {
            "slots": 100_000,
            "mac__policy": policy,
            "mac__updates": updates,
            "traffic__rate": rate,
        }
        runs = [summarise(scenario_of(seed=seed, **keys), "kernel") for seed in range(1, 9)]
        spread = 0.2 if rate == 0.3 else 0.08 if (policy, rate) == ("q-csma", 0.2) else 0.05
        assert fmean(summary["mean_queue"] for summary in runs) == pytest.approx(queue, rel=spread)


@pytest.mark.parametrize(("rate", "expected", "spread"), [(0.2, 0.26, 0.05), (0.3, 0.81, 0.2)])
def test_max_weight(rate, expected, spread):
    scenario = scenario_of(slots=30_000, mac__policy="max-weight", traffic__rate=rate)
    assert summarise(scenario)["mean_queue"] == pytest.approx(expected, rel=spread)


def test_the_paper_command_makes_every_figure(cli):
    data = cli.json("paper", "--slots=4000", "--seeds=2", "--out=figures")
    assert data["mqtt_check"]["kernel"] == data["mqtt_check"]["processes"]
    assert [len(list(Path("figures").glob(f"*.{kind}"))) for kind in ("png", "svg")] == [5, 5]
    assert [layout["gain"] > 1 for layout in data["layouts"]] == [True] * 20
    queues = {(curve["figure"], curve["name"]): curve["mean_queue"] for curve in data["curves"]}
    assert queues["time", "spatial-csma"] < queues["time", "q-csma"]
    assert queues["100 links", "parallel"] < queues["100 links", "single"]
    assert queues["access", "two-hop access"] < queues["access", "as printed"]


@pytest.mark.parametrize("rate", [0.2, 0.3, 0.33])
def test_greedy_holds_a_tenth_of_spatial_csmas_queue_and_is_stable(rate):
    greedy, spatial = (
        summarise(scenario_of(slots=100_000, traffic__rate=rate, mac__policy=policy), "kernel")
        for policy in ("greedy", "spatial-csma")
    )
    assert greedy["mean_queue"] <= spatial["mean_queue"] / 10
    assert greedy["warnings"] == []
