import numpy as np
import pytest
from scipy import stats

from channel_emulator.slotted.data_channel import DataChannel
from tests.support.sites import site

LINKS, LENGTH = 300, 8


def fades(slots, **keys):
    """A row for each slot, and a column for each link."""
    keys |= {"channel__interference": "close-in", "channel__coherence_slots": LENGTH}
    world = site(**{"layout__links": LINKS} | keys).world
    channel, rows = DataChannel(world), []
    for slot in slots:
        channel.received(slot, list(range(world.links)), levels=(levels := {}))
        rows.append([10 ** (signal / 10) for signal, _ in levels.values()])
    return np.array(rows) / world.site.own_gains


@pytest.mark.parametrize(
    ("fading", "law"),
    [
        ("rayleigh", stats.expon()),
        ("nakagami", stats.gamma(2, scale=1 / 2)),
        ("rician", stats.ncx2(2, 6, scale=1 / 8)),
    ],
)
def test_any_one_slot_has_the_models_law(fading, law):
    gains = fades(range(3, 10 * LENGTH, LENGTH), channel__fading=fading)
    assert stats.kstest(gains.ravel(), law.cdf).pvalue > 0.001


def test_the_correlation_falls_in_a_straight_line():
    gains = fades(range(120))
    for lag in (1, 4, 7, 8, 12):
        correlation = np.corrcoef(gains[lag:].ravel(), gains[:-lag].ravel())[0, 1]
        assert correlation == pytest.approx(max(1 - lag / LENGTH, 0), abs=0.04)
    assert (gains[1:] != gains[:-1]).mean(axis=1).max() < 2 / LENGTH  # not all change at once


@pytest.mark.parametrize("links", [3, LINKS])
def test_it_is_a_pure_function_of_the_slot(links):
    in_order = fades(range(70), layout__links=links)
    assert (fades([69, 2], layout__links=links) == in_order[[69, 2]]).all()
    assert in_order[:, :3] == pytest.approx(fades(range(70), layout__links=5)[:, :3])
