import pytest

from node_agent.slotted.policies.greedy import Greedy
from node_agent.testing import Frame, ScriptedLink
from spatial_csma.experiments.chaos import examine, random_schedule, with_schedule
from tests.support.simulation import scenario_of

F = 0.637610  # at distance 1.5


@pytest.fixture
def link():
    return ScriptedLink(Greedy, neighbours={1: 1.5, 2: 3.0})


def test_a_longer_queue_takes_an_earlier_turn_and_an_empty_one_none(link):
    turns = [link.slot(queue=queue, draws=[0.99]).sent[0].at for queue in (1, 2, 10, 100, 10**9)]
    assert 64 > turns[0] > turns[1] > turns[2] > turns[3] > turns[4] >= 0
    assert (link.slot(queue=0).sent, link.slot(queue=0).active) == ([], False)


@pytest.mark.parametrize(("margin", "joins"), [(0.99, True), (1.01, False)])
def test_it_joins_exactly_when_it_gains_more_than_it_takes(link, margin, joins):
    slot = link.slot(queue=4, frames=[Frame(0, 1, "JOIN", [margin * 4 * F / (1 - F)])])
    assert (slot.active, slot.asked) == (joins, [])
    assert [frame.values[0] for frame in slot.sent] == pytest.approx([4 * F] * joins, abs=1e-5)


def test_after_a_collision_it_withdraws_and_tries_again_while_there_is_time(link):
    slot = link.slot(queue=1, draws=[0, 0.5], frames=[Frame(53, 1, "JOIN", [1])])
    assert ([frame.at for frame in slot.sent], slot.active) == ([53, 55], True)
    assert not link.slot(queue=1, frames=[Frame(at, 1, "JOIN", [1]) for at in range(53, 64)]).active


def test_it_survives_random_faults():
    base = scenario_of(slots=50, mac__policy="greedy")
    assert not any(
        examine(with_schedule(base, random_schedule(base, number))) for number in range(20)
    )
