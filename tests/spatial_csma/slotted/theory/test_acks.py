import numpy as np
import pytest

from channel_emulator.slotted import data_channel
from channel_emulator.slotted.data_channel import DataChannel
from tests.support.simulation import ROW_OF_THREE, TRIANGLE, scenario_of

SLOTS = 10_000


def ack_frequencies(scenario, senders):
    channel = DataChannel(scenario.world)
    acks = [link for slot in range(SLOTS) for link in channel.received(slot, senders)]
    return np.bincount(acks, minlength=scenario.world.links)[senders] / SLOTS


def assert_within_four_sigma(measured, expected):
    expected = np.array(expected)
    assert np.all(abs(measured - expected) <= 4 * np.sqrt(expected * (1 - expected) / SLOTS))


@pytest.mark.parametrize(
    ("senders", "expected"),
    [
        ([0], [1]),
        ([0, 1], [0.637610, 0.637610]),
        ([0, 2], [0.783165, 0.783165]),
        ([1, 2], [0.863193, 0.863193]),
        ([0, 1, 2], [0.499354, 0.550380, 0.676023]),
    ],
)
def test_ack_frequencies_match_the_closed_form(senders, expected):
    assert_within_four_sigma(ack_frequencies(scenario_of(TRIANGLE), senders), expected)


def test_interference_from_beyond_the_radius_counts_only_under_all():
    f = 1 / (1 + (0.25 / 6) ** 2.5 * 10**1.7)
    assert ack_frequencies(scenario_of(ROW_OF_THREE), [0, 2]).tolist() == [1, 1]
    everything = scenario_of(ROW_OF_THREE, channel__interference="all")
    assert_within_four_sigma(ack_frequencies(everything, [0, 2]), [f, f])


def test_acks_come_from_gains_and_not_from_a_coin():
    """With shared gains, one more interferer can only turn an ACK into a loss."""
    channel = DataChannel(scenario_of(TRIANGLE).world)
    for slot in range(1000):
        assert set(channel.received(slot, [0, 1, 2])) - {2} <= set(channel.received(slot, [0, 1]))


def test_batches_give_the_same_acks_as_stored_gains(monkeypatch):
    world = scenario_of(channel__interference="all").world
    stored = DataChannel(world)
    monkeypatch.setattr(data_channel, "_BATCH_PAIRS", 20)
    batched = DataChannel(world)
    senders = [0, 2, 3, 4, 5, 9, 12]
    for slot in range(200):
        assert batched.received(slot, senders) == stored.received(slot, senders)
