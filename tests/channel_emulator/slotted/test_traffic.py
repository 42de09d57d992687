import numpy as np
import pytest
from scipy import stats

from channel_emulator.slotted.traffic import Traffic
from tests.support.simulation import TRIANGLE, policy, scenario_of, simulate

RATES = [0.0, 0.1, 0.6]


def arrivals(model, rates=RATES, slots=100_000, pieces=1):
    world = scenario_of(TRIANGLE, traffic__model=model, traffic__rate=rates).world
    traffic, rows = Traffic(world), np.tile(world.rates, (slots // pieces, 1))
    return np.vstack([traffic.arrivals(piece * len(rows), rows) for piece in range(pieces)])


@pytest.mark.parametrize("model", ["bernoulli", "poisson", "bursty"])
def test_each_link_gets_its_own_rate(model):
    assert arrivals(model).mean(axis=0) == pytest.approx(RATES, rel=0.1)


@pytest.mark.parametrize("model", ["bernoulli", "poisson", "bursty"])
def test_drawing_ahead_changes_nothing(model):
    assert (arrivals(model, slots=600) == arrivals(model, slots=600, pieces=100)).all()


def test_poisson_counts_follow_their_distribution():
    counts = arrivals("poisson", [0.5, 3, 10])
    for link, rate in enumerate([0.5, 3, 10]):
        measured = np.bincount(counts[:, link], minlength=20)[:20] / len(counts)
        assert measured == pytest.approx(stats.poisson.pmf(range(20), rate), abs=0.005)


def test_bursts_have_the_stated_mean_length():
    counts = arrivals("bursty")[:, 2]
    assert counts.sum() / (np.diff(counts) == 1).sum() == pytest.approx(10, rel=0.05)


def test_two_policies_see_the_same_arrivals():
    other = simulate(slots=100, mac__policy=policy("AlwaysOn"))
    assert (simulate(slots=100).arrivals == other.arrivals).all()


def test_a_packet_leaves_no_earlier_than_the_slot_after_its_arrival():
    block = simulate([(0, 0)], slots=50, traffic__rate=0.5, mac__policy=policy("AlwaysOn"))
    assert (block.queue == block.arrivals).all()
    assert (block.delay[1:] == block.arrivals[:-1]).all()
    assert block.acked.all()  # dummy frames too
