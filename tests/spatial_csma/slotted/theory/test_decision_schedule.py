import itertools
import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from node_agent import Radio
from spatial_csma import run
from tests.support.simulation import ROW_OF_THREE, scenario_of, simulate

points = st.tuples(st.integers(0, 14), st.integers(0, 6))


@settings(max_examples=60)
@given(
    st.lists(points, min_size=2, max_size=12, unique=True),
    st.integers(0, 2**32),
    st.sampled_from([2, 3, 16]),
    st.sampled_from(["two-hop", 1.0, 0.5]),
)
def test_every_schedule_satisfies_the_definition(positions, seed, window, access):
    block = simulate(positions, slots=40, seed=seed, mac__window=window, mac__access=access)
    near = [{j for j, b in enumerate(positions) if 0 < math.dist(a, b) <= 4} for a in positions]
    for updated in block.updated:
        schedule = set(np.flatnonzero(updated))
        for link in schedule:
            two_hops = near[link].union(*(near[other] for other in near[link])) - {link}
            assert not two_hops & schedule


def test_as_printed_the_ends_of_a_row_win_with_no_backoff_triple(monkeypatch):
    triples = list(itertools.product(range(8), repeat=3))
    monkeypatch.setattr(Radio, "random", lambda radio: triples[radio.slot][radio.link] / 8)
    block = simulate(ROW_OF_THREE, slots=512, mac__window=8, mac__access=1.0)
    assert block.updated.sum(axis=0).tolist() == [0, 140, 0]


def test_as_printed_starves_and_warns():
    summary = run(scenario_of(ROW_OF_THREE, mac__access=1.0), runtime="inproc").summary
    assert [link["delivered"] > 0 for link in summary["per_link"]] == [False, True, False]
    starved, growing = summary["warnings"]
    assert (starved["kind"], starved["links"]) == ("starved", ["0", "2"])
    assert "two-hop" in starved["message"]
    assert (growing["kind"], growing["links"]) == ("growing-queue", ["0", "2"])


def test_two_hop_access_serves_every_link():
    summary = run(scenario_of(ROW_OF_THREE), runtime="inproc").summary
    assert all(link["updates"] > 100 and link["queued"] < 20 for link in summary["per_link"])
    assert summary["warnings"] == []
