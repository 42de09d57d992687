"""Each channel model against a closed form or a numerical integral."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

from channel_emulator.slotted.data_channel import DataChannel
from channel_emulator.slotted.knowledge import MessageBuilder
from node_agent.slotted.radio import success_factor
from spatial_csma import load_scenario
from spatial_csma.scenario.saving import save_scenario
from spatial_csma.slotted.theory.success import SuccessModel
from tests.support.simulation import TRIANGLE, scenario_of

SLOTS = 5000
T = 10**1.7
MODELS = [
    ({"channel__fading": "rayleigh"}, stats.expon()),
    ({"channel__fading": "nakagami", "channel__nakagami_m": 0.7}, stats.gamma(0.7, scale=1 / 0.7)),
    ({"channel__fading": "nakagami", "channel__nakagami_m": 3}, stats.gamma(3, scale=1 / 3)),
    ({"channel__fading": "rician", "channel__rician_k": 4}, stats.ncx2(2, 8, scale=1 / 10)),
]


def assert_ack_rates(scenario, senders, expected):
    channel, expected = DataChannel(scenario.world), np.array(expected)
    acks = [link for slot in range(SLOTS) for link in channel.received(slot, senders)]
    measured = np.bincount(acks, minlength=scenario.world.links)[senders] / SLOTS
    assert np.all(abs(measured - expected) <= 4 * np.sqrt(expected * (1 - expected) / SLOTS))


def load_at(distance, length=0.25):
    return T * (length / distance) ** 2.5


def beats(gain, load, noise=0):
    return integrate.quad(lambda other: gain.sf(load * other + noise) * gain.pdf(other), 0, 50)[0]


@pytest.mark.parametrize(("keys", "gain"), MODELS)
def test_acks_with_an_interferer_and_noise(keys, gain):
    scenario = scenario_of(TRIANGLE, channel__snr_db=22, **keys)
    noise = T / 10**2.2
    assert_ack_rates(scenario, [0], [gain.sf(noise)])
    assert_ack_rates(scenario, [0, 1], [beats(gain, load_at(1.5), noise)] * 2)
    assert MessageBuilder(scenario.world).welcome(1, 0).channel.clear_success == pytest.approx(
        gain.sf(noise)
    )


@pytest.mark.parametrize(("keys", "gain"), MODELS)
def test_what_agents_assume_is_close_for_one_interferer(keys, gain):
    channel = MessageBuilder(scenario_of(TRIANGLE, **keys).world).welcome(1, 0).channel
    slope = 4 * integrate.quad(lambda x: x * gain.pdf(x) ** 2, 0, 50)[0]
    assert channel.steepness == pytest.approx(slope)
    for distance in np.geomspace(0.3, 4, 12):
        assert success_factor(channel, distance) == pytest.approx(
            beats(gain, load_at(distance)), abs=0.03
        )


def test_without_fading_interference_adds_up_although_agents_judge_by_pairs():
    scenario = scenario_of([(0, 0), (1.4, 0), (-1.4, 0)], channel__fading="none")
    assert 0.5 < load_at(1.4) < 0.8
    channel = DataChannel(scenario.world)
    assert (channel.received(0, [0, 1]), channel.received(0, [0, 1, 2])) == ([0, 1], [1, 2])
    assert SuccessModel.sir(scenario.world).rates(np.ones(3, bool)).tolist() == [0, 1, 1]
    known = MessageBuilder(scenario.world).welcome(1, 0).channel
    assert (success_factor(known, 1.4), success_factor(known, 1.0)) == (1, 0)


def test_shadowing_is_log_normal_mutual_and_lasting():
    plain, shadowed = (scenario_of(layout__links=200, channel__shadowing_db=db) for db in (0, 6))
    pairs = np.triu_indices(200)
    gains = shadowed.world.site.mean_gains(*pairs)
    decibels = 10 * np.log10(gains / plain.world.site.mean_gains(*pairs))
    assert stats.kstest(decibels, stats.norm(0, 6).cdf).pvalue > 0.001
    assert (shadowed.world.site.mean_gains(*pairs[::-1]) == gains).all()

    pair = scenario_of(TRIANGLE[:2], channel__shadowing_db=6)
    own_0, own_1, cross = pair.world.site.mean_gains(np.array([0, 1, 0]), np.array([0, 1, 1]))
    assert_ack_rates(pair, [0, 1], [1 / (1 + T * cross / own) for own in (own_0, own_1)])


def test_receiver_positions_make_the_factors_unequal_and_are_stored(tmp_path):
    Path("links.csv").write_text("tx_x,tx_y,rx_x,rx_y\n0,0,0.5,0\n2,0,2,0.2\n")
    scenario = scenario_of(layout__file="links.csv")
    expected = [1 / (1 + load_at(1.5, 0.5)), 1 / (1 + load_at(math.hypot(2, 0.2), 0.2))]
    assert_ack_rates(scenario, [0, 1], expected)
    save_scenario(scenario, tmp_path)
    briefing = MessageBuilder(load_scenario("scenario.toml").world)
    welcomes = [briefing.welcome(1, link) for link in (0, 1)]
    assumed = [success_factor(w.channel, w.neighbours[0].distance) for w in welcomes]
    assert assumed == pytest.approx(expected)
