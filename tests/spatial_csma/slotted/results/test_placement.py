"""Where links are drawn on a site with no positions."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from spatial_csma.slotted.results.placement import points_of
from tests.support.simulation import scenario_of


def points_for(links, couplings):
    """`couplings` are a sender's link, a hearer's link and a level."""
    rows = [*((link, link, -30) for link in range(links)), *couplings]
    levels = "".join(f"t{sender},r{hearer},{level}\n" for sender, hearer, level in rows)
    Path("levels.csv").write_text(f"src,dst,rssi\n{levels}")
    Path("links.csv").write_text("tx,rx\n" + "".join(f"t{n},r{n}\n" for n in range(links)))
    site = scenario_of(channel__measurements="levels.csv", layout__file="links.csv").world.site
    points = points_of(site)
    assert np.array_equal(points, points_of(site))
    return points


def test_strongly_coupled_links_are_close_and_groups_are_apart():
    apart = squareform(pdist(points_for(6, [(0, 3, -50), (3, 1, -85), (2, 4, -50)])))
    assert apart[0, 3] < apart[3, 1] / 2 < apart[0, 1] / 2
    assert apart[np.ix_([2, 4], [0, 1, 3, 5])].min() > 2 * apart[2, 4]


def test_a_grid_is_found_again_from_its_levels():
    grid = np.array(list(itertools.product(range(6), range(5))))
    true = squareform(pdist(grid))
    levels = [(a, b, -50 - 35 * np.log10(true[a, b])) for a, b in np.argwhere(true)]
    assert np.corrcoef(pdist(grid), pdist(points_for(30, levels)))[0, 1] > 0.97


@pytest.mark.parametrize(
    ("links", "pairs"),
    [
        (1, []),
        (30, []),
        (12, [(0, other) for other in range(1, 12)]),
        (12, list(itertools.combinations(range(12), 2))),
    ],
    ids=["alone", "uncoupled", "star", "all alike"],
)
def test_no_link_hides_another(links, pairs):
    points = points_for(links, [(*pair, -70) for pair in pairs])
    assert points.shape == (links, 2)
    assert np.isfinite(points).all()
    assert (pdist(points) > np.ptp(points, axis=0).max() / 20).all()
