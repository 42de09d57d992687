"""A star of sensors under csma-ca, against ns-3's lr-wpan as it runs here and as it once ran."""

import pytest

from benchmarks.star import STARS, Ns3, Outcome, Star
from spatial_csma import load_scenario
from spatial_csma.running import summarise

# From ns-3 3.37 and another program than ours, as the mean of three seeds.
RECORDED = {
    Star(1, 5): Outcome(1, 3.64, 0),
    Star(10, 5): Outcome(0.9994, 4.36, 0.0006),
    Star(20, 5): Outcome(0.9941, 5.51, 0.0060),
    Star(20, 10): Outcome(0.9288, 9.42, 0.0708),
    Star(100, 1): Outcome(0.9925, 5.52, 0.0075),
    Star(10, 5, hidden=True): Outcome(0.9927, 4.40, 0),
    Star(20, 5, hidden=True): Outcome(0.9472, 5.49, 0),
}


@pytest.fixture(scope="module")
def ns3(tmp_path_factory):
    return Ns3(tmp_path_factory.mktemp("ns3"))


def ours(star, packets, overrides=None):
    return Outcome.of(summarise(load_scenario(star.scenario(packets), overrides)))


@pytest.mark.parametrize("star", RECORDED, ids=str)
def test_a_star_agrees_with_ns3(ns3, star):
    own, (theirs, _) = ours(star, STARS[star]), ns3.run(star, STARS[star])
    assert not theirs.misses(RECORDED[star], star)
    assert not own.misses(theirs, star)
    assert not own.misses(RECORDED[star], star)


@pytest.mark.parametrize(
    ("star", "flaw", "figure"),
    [
        (Star(1, 5), {"mac.params.min_be": 2}, "delay_ms"),
        (Star(20, 5), {"mac.params.max_backoffs": 2}, "never_clear"),
        (Star(20, 5, hidden=True), {"mac.params.max_retries": 1}, "delivery"),
    ],
    ids=str,
)
def test_with_other_settings_than_the_standards_it_does_not(star, flaw, figure):
    assert figure in " ".join(ours(star, 3000, flaw).misses(RECORDED[star], star))
