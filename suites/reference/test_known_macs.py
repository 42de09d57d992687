"""The examples of known MACs against their theory, closely, and with flaws that must show."""

import random

import pytest

from spatial_csma import run
from tests.support.known_macs import (
    DECOUPLING,
    Schedules,
    aloha_success,
    backoff_chances,
    bianchi,
    example,
    flawed,
    itlinq_pair_under_fading,
    random_pairs,
)

FIELD = {"layouts": 20, "side": 50, "margin": 10, "slots": 12}


@pytest.mark.parametrize(("p", "alpha"), [(0.2, 4), (0.5, 5)])
def test_aloha_meets_the_closed_form(p, alpha):
    assert aloha_success(p, alpha, **FIELD).agrees


def test_aloha_that_sends_a_third_too_often_does_not():
    eager = flawed("spatial_aloha", "() < self.p", "() < self.p * 4 / 3")
    assert not aloha_success(0.2, 4, **FIELD, keys=eager).agrees


@pytest.mark.parametrize(("links", "slots"), [(5, 6000), (10, 5000), (20, 4000)])
def test_backoff_meets_bianchis_fixed_point(links, slots):
    attempt, collision = backoff_chances(links, slots=slots)
    assert attempt.agrees and collision.agrees


def test_backoff_that_does_not_count_a_transmission_as_a_step_does_not():
    frozen = flawed("backoff", "min(busy) + 1", "min(busy)")
    attempt, _ = backoff_chances(10, slots=2000, keys=frozen)
    assert not attempt.agrees


@pytest.mark.parametrize(
    ("links", "window", "doublings"), [(5, 8, 3), (5, 32, 5), (10, 32, 5), (20, 32, 5), (50, 32, 5)]
)
def test_bianchis_approximation_is_within_its_allowance(links, window, doublings):
    """Bare counters, with no emulator and no assumption of independence."""
    draw = random.Random(1).randrange
    stages, due = [0] * links, [draw(window) for _ in range(links)]
    sent = lost = 0
    for _ in range(150_000):
        now = min(due)
        senders = [link for link, at in enumerate(due) if at == now]
        collided = len(senders) > 1
        sent, lost = sent + len(senders), lost + collided * len(senders)
        for link in senders:
            stages[link] = min(stages[link] + 1, doublings) if collided else 0
            due[link] = now + 1 + draw(window << stages[link])
    exact = sent / links / now, lost / sent
    assert exact == pytest.approx(bianchi(links, window, doublings), rel=DECOUPLING)


@pytest.mark.parametrize(("seed", "eta"), [(1, 0.5), (2, 0.5), (3, 0.4), (4, 0.6)])
def test_itlinq_makes_the_central_choice(seed, eta):
    schedules = Schedules(random_pairs(16, seed) | {"seed": seed, "slots": 200}, eta=eta)
    assert schedules.share_that_meets_the_condition() == 1
    assert schedules.share_that_is_the_central_choice() == 1
    assert 2 < schedules.sent.sum(axis=1).mean() < 15


def test_itlinq_that_is_too_shy_meets_the_condition_but_is_not_the_central_choice():
    shy = flawed("itlinq", "inr <= self.m", "1.25 * inr <= self.m")
    schedules = Schedules(random_pairs(16, seed=1) | shy | {"slots": 200})
    assert schedules.share_that_meets_the_condition() == 1
    assert schedules.share_that_is_the_central_choice() < 1


def test_with_no_margin_and_equal_links_itlinq_may_treat_interference_as_noise():
    keys = random_pairs(16, seed=1, lengths=(1, 1)) | {"channel.snr_db": 40, "slots": 200}
    strict = Schedules(keys, m_db=0)
    assert strict.share_that_may_treat_interference_as_noise() == 1
    assert strict.sent.sum(axis=1).mean() > 2
    assert Schedules(keys, m_db=3).share_that_may_treat_interference_as_noise() < 1


@pytest.mark.parametrize("gap", [1.2, 2.0])
def test_under_fading_itlinq_admits_a_pair_by_chance(gap):
    assert itlinq_pair_under_fading(gap, slots=3000).agrees


def test_with_one_pilot_that_chance_is_wrong():
    one_pilot = flawed("itlinq", 'radio.send("PILOT", at=2 * turn + 1, end="receiver")', "")
    assert not itlinq_pair_under_fading(1.6, slots=1000, keys=one_pilot).agrees


@pytest.mark.parametrize(
    ("name", "fewer"),
    [("spatial_aloha", {"layout.side": 4}), ("backoff", {"layout.links": 4}), ("itlinq", {})],
)
def test_an_example_has_one_digest_in_process_and_over_mqtt(name, fewer):
    scenario = example(name, fewer | {"slots": 60})
    assert run(scenario).summary["digest"] == run(scenario, runtime="inproc").summary["digest"]
