"""K7 has no row for a burst that was not heard."""

import numpy as np
import pytest

from channel_emulator.site.measured import MeasuredPaths
from tests.support.site_formats import K7_HEAD, measurements


def ratios(hears, senders=(0, 1, 2), sends=lambda node, turn: True, period_s=600, channels=(11,)):
    """Of ten turns, in each of which every sender has a burst. Node 3 hears them all, late."""
    rows = [
        f"{period_s * (turn + (sender + at / 20) / 4 + (hearer == 3) / 200)},"
        f"{sender},{hearer},{channel},-70,1.0,100\n"
        for turn in range(10)
        for sender in senders
        for at, channel in enumerate(channels)
        for hearer in range(4)
        if sender != hearer and sends(sender, turn) and (hearer == 3 or hears(sender, hearer, turn))
    ]
    table, _ = measurements(K7_HEAD + "".join(reversed(rows)))
    nodes = np.arange(len(table.nodes))
    return MeasuredPaths(table, 0, False).ratios(nodes[:, np.newaxis], nodes, 11, 0)


@pytest.mark.parametrize("period_s", [10, 600, 9000])
@pytest.mark.parametrize("senders", [(1, 2), (0, 1, 2)])
def test_a_burst_that_was_not_heard_counts_as_lost(period_s, senders):
    found = ratios(lambda a, b, turn: (a, b) != (1, 0) or turn == 0, senders, period_s=period_s)
    assert (found[1, 0], found[1, 2], found[1, 3], found[2, 0]) == (0.1, 1, 1, 1)


def test_silence_counts_at_a_node_that_only_ever_heard_one_sender():
    assert ratios(lambda a, b, turn: b != 0 or (a, turn) == (1, 0))[1, 0] == 0.1
    assert ratios(lambda a, b, turn: b != 0 or (a == 1 and turn != 4))[1, 0] == 0.9
    many = ratios(lambda a, b, turn: b != 0 or (a == 1 and turn != 4), channels=(11, 12, 13))
    assert many[1, 0] == 0.9


def test_two_weak_paths_are_no_sign_of_a_receiver_that_is_down():
    found = ratios(lambda a, b, turn: b != 0 or turn % 5 == a)
    assert (found[1, 0], found[2, 0]) == (0.2, 0.2)


@pytest.mark.parametrize("down", [range(2, 10), range(4), range(5, 6)])
def test_what_a_deaf_receiver_missed_does_not_count(down):
    found = ratios(lambda a, b, turn: b != 0 or turn not in down)
    assert (found[1, 0], found[2, 0]) == (1, 1)


def test_a_node_that_neither_sends_nor_hears_its_one_neighbour_is_down():
    def is_up(node, turn):
        return node != 0 or turn not in range(3, 8)

    assert ratios(lambda a, b, turn: is_up(b, turn) and (a, b) != (2, 0), sends=is_up)[1, 0] == 1
