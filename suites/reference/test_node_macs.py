"""The MACs of nodes against the exact law, and at the loads that the manual names."""

import pytest

from benchmarks import gibbs, pairs, survival


def test_spatial_csma_keeps_to_the_exact_law():
    assert gibbs.distance(gibbs.measured_law(150)) < 0.035


def test_that_check_can_fail(monkeypatch):
    monkeypatch.setattr("node_agent.nodes.macs.spatial_csma.Gains.factor", lambda *_: 1.0)
    assert gibbs.distance(gibbs.measured_law(30)) > 0.2


def test_the_capacity_of_the_pairs_is_the_references():
    assert pairs.capacity_per_s(0) == pytest.approx(77, abs=0.6)


@pytest.mark.parametrize("layout", [0, 31])
@pytest.mark.parametrize("mac", pairs.LOADS)
def test_every_pair_delivers(mac, layout):
    assert pairs.worst_pair(mac, layout, seconds=10, warm_up_s=10)[1] >= 0.95


def test_on_links_learning_beats_aloha():
    learning, aloha = (survival.measure(mac, "+ no knowledge", 1) for mac in ("learning", "Aloha"))
    assert learning["kbit/s, 802.15.4"] > 1.1 * aloha["kbit/s, 802.15.4"]
    assert learning["mJ per packet, 802.15.4"] < aloha["mJ per packet, 802.15.4"]
