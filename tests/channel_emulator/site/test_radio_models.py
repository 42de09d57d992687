"""OTNS's radio models against their closed forms."""

import math

import numpy as np
import pytest

from channel_emulator.site.path_loss import first_metre_db
from channel_emulator.site.radio_models import RadioModel, RadioModelPaths

STILL = {"shadow_fading_sigma_db": 0, "time_fading_sigma_max_db": 0}


def site(xs, *later, seed=1, **keys):
    places = np.array([[x, 0.0, 0.0] for x in xs])
    return RadioModelPaths(places, [*later, RadioModel(**keys)], seed, 2405, -100)


def losses_db(paths, time_s=0.0):
    """A row for each sender."""
    nodes = np.arange(len(paths.positions_at(0)))
    with np.errstate(divide="ignore"):
        gains = paths.gains(nodes[:, np.newaxis], nodes, 11, time_s)
        return first_metre_db(2405) - 10 * np.log10(gains)


def fading_db(paths, time_s=0.0):
    """That of each pair of a site whose nodes touch, so that they have no path loss."""
    losses = losses_db(paths, time_s)
    return losses[np.triu_indices(len(losses), 1)]


@pytest.mark.parametrize(
    ("keys", "metres", "loss_db"),
    [
        ({"name": "Ideal_Rssi"}, 10, 20 * math.log10(2400) - 28 + 30),
        ({"name": "Ideal_Rssi"}, 0.02, 0),
        (STILL, 2, 32.4 + 20 * math.log10(2.4) + 17.3 * math.log10(2)),
        (STILL, 100, 17.3 + 24.9 * math.log10(2.4) + 2 * 38.3),
        (STILL, 0, 0),
        (STILL | {"name": "Outdoor"}, 100, 32.4 + 20 * math.log10(2.4) + 2 * 17.3),
        (STILL | {"name": "MIDisc", "scale": 5}, 20, 17.3 + 24.9 * math.log10(2.4) + 2 * 38.3),
        (STILL | {"exponent_db": 50, "fixed_loss_db": 7}, 100, 107),
        (STILL | {"nlos_exponent_db": 50, "nlos_fixed_loss_db": 8}, 100, 108),
    ],
)
def test_path_loss(keys, metres, loss_db):
    assert losses_db(site([0, metres], **keys))[0, 1] == pytest.approx(loss_db, abs=0.005)


@pytest.mark.parametrize("name", ["Ideal", "Ideal_Rssi", "MIDisc"])
def test_a_disc_is_the_senders_and_includes_its_edge(name):
    paths = site([10.2, 32.2, 32.3], name=name)
    assert np.isfinite(losses_db(paths)[0]).tolist() == [False, True, False]
    paths.ranges = np.array([30, 1, np.inf])
    assert np.isfinite(losses_db(paths)).tolist() == [[0, 1, 1], [0, 0, 1], [0, 1, 0]]
    paths.move(5, 2, [0, 0])
    assert [np.isfinite(losses_db(paths, time_s)[2, 0]) for time_s in (4, 5)] == [False, True]


def test_only_a_disc_model_reads_the_range():
    paths = site([0, 50])
    paths.ranges = np.ones(2)
    assert np.isfinite(losses_db(paths)[0, 1])


def test_shadow_fading_is_normal_fixed_and_the_same_both_ways():
    paths = site([0] * 100, time_fading_sigma_max_db=0)
    assert fading_db(paths).mean() == pytest.approx(0, abs=0.35)
    assert fading_db(paths).std() == pytest.approx(8.03, rel=0.03)
    assert np.array_equal(losses_db(paths, 1000), losses_db(paths).T)
    assert not paths.changes_until_s


def test_changing_fading_has_a_uniform_deviation_and_forgets_at_the_mean_rate():
    paths = site([0] * 100, shadow_fading_sigma_db=0)
    first = fading_db(paths, 7)
    assert first.std() == pytest.approx(4 / math.sqrt(3), rel=0.05)
    assert (first**4).mean() == pytest.approx(3 * 4**4 / 5, rel=0.25)
    for later_s in (15, 150, 450):
        unchanged = (fading_db(paths, 7 + later_s) == first).mean()
        assert unchanged == pytest.approx(math.exp(-later_s / 150), abs=0.04)
    assert paths.changes_until_s == math.inf
    frozen = site([0] * 5, mean_time_fading_change=0)
    assert np.array_equal(fading_db(frozen, 1e6), fading_db(frozen))


def test_draws_go_by_the_seed_and_not_by_later_nodes_or_the_order_of_asking():
    few, many = site(range(5)), site(range(50))
    losses_db(many, 900)
    assert np.array_equal(losses_db(few, 400), losses_db(many, 400)[:5, :5])
    assert not np.isin(fading_db(site(range(5), seed=2)), fading_db(few)).any()


def test_the_gains_and_conditions_stay_for_as_long_as_the_epoch():
    lossy = RadioModel(at_s=3.1, mean_time_fading_change=5, plr=0.5)
    paths = site(range(12), lossy, RadioModel(at_s=6.1, name="Ideal"), mean_time_fading_change=5)
    paths.move(8, 0, [9, 9])
    seen = {}
    for time_s in np.arange(0, 10, 0.05):
        state = losses_db(paths, time_s).tolist(), paths.conditions(time_s)
        assert seen.setdefault(paths.epoch(time_s), state) == state
    assert len(seen) == 16


def test_an_ideal_model_lists_and_reads_only_its_own_parameters():
    model = RadioModel(name="Ideal_Rssi", exponent_db=20, is_disc_limit=False, noise_floor_dbm=-80)
    assert model.idle_keys == ["is_disc_limit", "noise_floor_dbm"]
    assert model.law == RadioModel(name="Ideal_Rssi", exponent_db=20).law
    assert model.parameters["noise_floor_dbm"] == -80
    assert "noise_floor_dbm" not in RadioModel(name="Ideal").parameters
    assert RadioModel(name="MIDisc").parameters["shadow_fading_sigma_db"] == 8.03
