"""Quick and coarse. suites/reference has the tight versions, and finer flaws."""

import pytest

from spatial_csma import InputError, RunError, run
from tests.support.known_macs import (
    MACS,
    Schedules,
    aloha_success,
    backoff_chances,
    example,
    flawed,
    itlinq_pair_under_fading,
    random_pairs,
)

FIELD = {"layouts": 10, "side": 30, "margin": 7, "slots": 10}
CELL = {"slots": 800, "window": 8, "doublings": 3}


@pytest.mark.parametrize("name", sorted(file.stem for file in MACS.glob("*.toml")))
def test_an_example_runs_without_a_warning(name):
    summary = run(example(name, {"slots": 60}), runtime="inproc").summary
    assert summary["delivered"] > 40
    assert summary["warnings"] == summary["violations"] == []


@pytest.mark.parametrize(
    ("name", "keys", "advice"),
    [
        ("spatial_aloha", {"mac.params.p": 2}, "mac.params.p is a probability"),
        ("backoff", {"mac.params.cw_min": 0}, "cw_min of 1 or more"),
        ("itlinq", {"mac.params.turns": 7}, "set mac.params.turns"),
    ],
)
def test_a_bad_parameter_is_named(name, keys, advice):
    with pytest.raises((InputError, RunError), match=advice):
        run(example(name, keys), runtime="inproc")


def test_aloha_meets_the_closed_form_unless_links_share_a_coin():
    assert aloha_success(0.2, 4, **FIELD).agrees
    one_coin = flawed("spatial_aloha", "radio.random()", "radio.shared_random()")
    assert not aloha_success(0.2, 4, **FIELD, keys=one_coin).agrees


def test_backoff_meets_bianchis_fixed_point_unless_it_never_doubles():
    attempt, collision = backoff_chances(5, **CELL)
    assert attempt.agrees and collision.agrees
    attempt, collision = backoff_chances(5, **CELL, keys=flawed("backoff", " * 2**self.stage", ""))
    assert not attempt.agrees and not collision.agrees


@pytest.mark.parametrize("air", [{}, {"channel.control": "ideal", "channel.close_in_radius": 20}])
def test_itlinq_makes_the_central_choice(air):
    schedules = Schedules(random_pairs(8, seed=1) | air | {"slots": 80})
    assert schedules.share_that_meets_the_condition() == 1
    assert schedules.share_that_is_the_central_choice() == 1
    assert 2 < schedules.sent.sum(axis=1).mean() < 7


def test_itlinq_breaks_its_condition_without_the_receivers_pilot():
    one_end = flawed("itlinq", 'end="receiver"', 'end="transmitter"')
    schedules = Schedules(random_pairs(8, seed=1) | one_end | {"slots": 80})
    assert schedules.share_that_meets_the_condition() < 1
    assert schedules.share_that_is_the_central_choice() < 1


def test_under_fading_itlinq_admits_a_pair_by_chance():
    assert itlinq_pair_under_fading(1.6, slots=500).agrees
