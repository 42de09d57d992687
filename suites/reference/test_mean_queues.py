"""Against a separate, direct simulation of the paper: means of 8 seeds, 100,000 slots each."""

import pytest

from spatial_csma import run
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
    scenario = scenario_of(
        slots=100_000, mac__updates=updates, channel__interference=interference, traffic__rate=rate
    )
    assert run(scenario, runtime="inproc").summary["mean_queue"] == pytest.approx(
        expected, rel=0.05
    )


@pytest.mark.parametrize(
    ("access", "per_slot", "never"), [("two-hop", 1.72, []), (1, 1.32, ["7", "11"])]
)
def test_how_often_links_update(access, per_slot, never):
    summary = run(scenario_of(slots=20_000, mac__access=access), runtime="inproc").summary
    assert summary["updates"] / 20_000 == pytest.approx(per_slot, abs=0.03)
    assert [link["id"] for link in summary["per_link"] if not link["updates"]] == never
