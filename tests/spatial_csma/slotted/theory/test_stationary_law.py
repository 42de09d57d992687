import itertools
import math

import numpy as np
import pytest

from spatial_csma.running import summarise
from tests.support.simulation import TRIANGLE, policy, scenario_of, simulate

# The ends are three hops apart, so they can update together.
ROW_OF_FOUR = [(0, 0), (1.2, 0), (2.4, 0), (3.6, 0)]
UNEVEN = [(0, 0), (0.9, 0), (0, 1.6)]
TOLERANCE = 0.025


def exact_law(positions, radius, cost=0):
    """Lemma 1, indexed by the bit mask of the active links."""

    def success(link, active):
        distances = [math.dist(positions[link], positions[other]) for other in active - {link}]
        return math.prod(1 / (1 + (0.25 / r) ** 2.5 * 10**1.7) for r in distances if r <= radius)

    links = range(len(positions))
    sets = [{link for link in links if mask >> link & 1} for mask in range(2 ** len(positions))]
    auto = [math.log(1 + sum(1 - success(link, {other}) for other in links)) for link in links]
    costs = auto if cost == "auto" else [cost] * len(links)
    weights = np.exp([sum((1 + i % 3) * success(i, on) - costs[i] for i in on) for on in sets])
    return weights / weights.sum()


def distance_from_law(positions, radius, name, updates, slots, cost=0):
    block = simulate(
        positions,
        slots=slots,
        traffic__rate=0,
        channel__close_in_radius=radius,
        mac__policy=policy(name),
        mac__updates=updates,
        mac__activation_cost=cost,
    )
    masks = block.sent @ (1 << np.arange(len(positions)))
    sampled = np.bincount(masks, minlength=2 ** len(positions)) / slots
    return abs(sampled - exact_law(positions, radius, cost)).sum() / 2, block


def test_the_exact_law_matches_independently_computed_values():
    expected = [0.00577, 0.01567, 0.04261, 0.03905, 0.11581, 0.13224, 0.43179, 0.21706]
    assert exact_law(TRIANGLE, 4) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("updates", ["single", "parallel"])
def test_the_sampled_law_is_the_exact_one(updates):
    distance, _ = distance_from_law(TRIANGLE, 4, "FixedWeights", updates, 25_000)
    assert distance < TOLERANCE


@pytest.mark.parametrize("cost", [1.2, "auto"])
def test_a_cost_multiplies_the_law_by_its_factor(cost):
    """suites/reference has a closer comparison."""
    distance, _ = distance_from_law(UNEVEN, 4, "FixedWeights", "single", 4000, cost)
    assert distance < 2 * TOLERANCE
    assert abs(exact_law(UNEVEN, 4, cost) - exact_law(UNEVEN, 4)).sum() / 2 > 4 * TOLERANCE


@pytest.mark.parametrize(("updates", "together"), [("single", False), ("parallel", True)])
def test_the_law_holds_where_two_links_can_update_together(updates, together):
    distance, block = distance_from_law(ROW_OF_FOUR, 1.5, "FixedWeights", updates, 40_000)
    assert distance < TOLERANCE
    assert (block.updated[:, [0, 3]].all(axis=1).mean() > 0.02) == together


@pytest.mark.parametrize(("positions", "radius"), [(TRIANGLE, 4), (ROW_OF_FOUR, 1.5)])
def test_a_broken_update_rule_fails_the_same_comparison(positions, radius):
    distance, _ = distance_from_law(positions, radius, "IgnoresHarm", "parallel", 8000)
    assert distance > 4 * TOLERANCE


def test_single_updates_pick_one_link_uniformly():
    updated = simulate(TRIANGLE, slots=3000, mac__updates="single").updated
    assert (updated.sum(axis=1) == 1).all()
    assert all(abs(a - b) < 150 for a, b in itertools.combinations(updated.sum(axis=0), 2))


def test_in_a_crowd_half_the_links_send_and_next_to_nothing_gets_through():
    """All but 19 of the 2^18 sets have a weight near 1, which short queues cannot outweigh."""
    keys = {"layout__links": 18, "layout__density": 50, "traffic__rate": 0.028}
    summary = summarise(scenario_of(slots=4000, mac__updates="single", **keys))
    assert summary["sent"] / 4000 == pytest.approx(9, abs=0.6)
    assert summary["delivered"] < 0.05 * summary["arrived"]
