"""The figures of docs/algorithm.md's section on crowds."""

from statistics import fmean

import pytest

from spatial_csma.running import summarise
from tests.spatial_csma.slotted.theory.test_stationary_law import (
    TOLERANCE,
    UNEVEN,
    distance_from_law,
)
from tests.support.simulation import scenario_of

CROWD = {"layout__links": 18, "layout__density": 50, "layout__seed": 1}
CAPACITY = 1 / 18


def runs_of(weight, cost, **keys):
    keys |= {"slots": 100_000, "mac__weight": weight, "mac__activation_cost": cost}
    return [summarise(scenario_of(seed=seed, **keys), "kernel") for seed in range(1, 9)]


def mean_queue(runs):
    return fmean(summary["mean_queue"] for summary in runs)


def growing(runs):
    return [any(one["kind"] == "growing-queue" for one in run["warnings"]) for run in runs]


@pytest.mark.parametrize(("cost", "updates"), [(1.2, "single"), ("auto", "parallel")])
def test_the_sampled_law_is_the_exact_one_with_the_cost(cost, updates):
    distance, _ = distance_from_law(UNEVEN, 4, "FixedWeights", updates, 40_000, cost)
    assert distance < TOLERANCE


@pytest.mark.parametrize(("load", "expected", "spread"), [(0.5, 22, 0.1), (0.95, 183, 0.15)])
def test_the_cost_makes_a_crowd_stable(load, expected, spread):
    """The expected queues are from a separate simulation."""
    with_cost = runs_of("log1p", "auto", traffic__rate=load * CAPACITY, **CROWD)
    assert mean_queue(with_cost) == pytest.approx(expected, rel=spread)
    assert not any(growing(with_cost))
    without = runs_of("log1p", 0, traffic__rate=load * CAPACITY, **CROWD)
    assert mean_queue(without) > 1100
    assert all(growing(without))


@pytest.mark.parametrize(
    ("weight", "rate", "ratio"), [("log1p", 0.1, 1.29), ("log1p", 0.2, 1.26), ("log", 0.2, 1.47)]
)
def test_what_it_costs_on_the_papers_layout(weight, rate, ratio):
    with_cost, without = (runs_of(weight, cost, traffic__rate=rate) for cost in ("auto", 0))
    assert mean_queue(with_cost) / mean_queue(without) == pytest.approx(ratio, abs=0.05)
