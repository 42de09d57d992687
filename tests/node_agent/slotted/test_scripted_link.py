import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from node_agent import Policy, testing
from node_agent.slotted.policies.spatial_csma import SpatialCsma
from node_agent.testing import Frame, ScriptedLink
from spatial_csma import load_scenario
from tests.support.simulation import records_of, scenario_of


@pytest.fixture
def link():
    return ScriptedLink(SpatialCsma, neighbours={1: 1.5, 2: 2.0})


@pytest.mark.parametrize("margin", [-1e-4, 1e-4])
def test_the_update_probability_is_the_papers(link, margin):
    own = math.exp(math.log(5) * 0.637610)
    p = own / (math.exp(2.0 - 1.2) + own)
    slot = link.slot(
        queue=50, active_neighbours=[1], replies={1: (2, 1.2)}, draws=[0, 0.2, p + margin]
    )
    assert slot.sent == [Frame(3, 0, "INTENT"), Frame(16, 0, "INTENT")]
    assert (slot.asked, slot.updated, slot.active) == ([1], True, margin < 0)


def test_an_active_link_answers_with_both_weights(link):
    assert link.ask(1, "WEIGHTS") == (0, 0)
    link.slot(queue=50, active_neighbours=[1, 2], replies={1: (0, 0), 2: (0, 0)}, draws=[0, 0, 0])
    assert link.ask(1, "WEIGHTS") == pytest.approx(
        [math.log(5) * mu for mu in (0.783165, 0.499354)], 1e-5
    )
    assert link.ask(1, "OTHER") is None


def test_a_link_that_loses_the_backoff_still_sends_detect(link):
    frames = [Frame(1, 1, "INTENT"), Frame(16, 1, "INTENT"), Frame(16, 2, "INTENT")]
    slot = link.slot(frames=frames, draws=[0, 0.5])
    assert (slot.sent, slot.updated) == ([Frame(17, 0, "DETECT")], False)


class Watcher(Policy):
    def setup(self, radio):
        self.links, self.changes = radio.links, []

    def neighbours_changed(self, radio):
        self.changes.append((radio.slot, list(radio.neighbours)))

    async def control_slot(self, radio):
        self.factors = {link: radio.success_factor(link) for link in radio.neighbours}


def test_the_policy_is_told_of_other_neighbours_but_not_of_other_distances():
    link = ScriptedLink(Watcher, neighbours={1: 1.5}, links=9)
    for neighbours in (None, {8: 2, 1: 1.5}, None, {1: 3, 8: 1}, {}):
        link.slot(neighbours=neighbours)
    assert (link.policy.links, link.policy.changes) == (9, [(1, [1, 8]), (4, [])])


def test_changes_of_the_channel_and_of_distances_add_up():
    link = ScriptedLink(Watcher, neighbours={1: 2})
    link.slot(channel={"link_distance": 1, "path_loss_exponent": 2, "sir_threshold": 4})
    assert link.policy.factors == {1: 1 / 2}
    link.slot(neighbours={1: 4})
    assert link.policy.factors == {1: 4 / 5}
    link.slot(channel={"sir_threshold": 48})
    assert link.policy.factors == {1: 1 / 4}
    with pytest.raises(ValueError, match="no constant 'threshold'; did you mean 'sir_threshold'"):
        link.slot(channel={"threshold": 1})


def test_a_link_whose_neighbours_leave_contends_in_every_slot(link):
    assert not link.slot(draws=[0.99]).updated
    assert link.slot(neighbours={}, draws=[0.99]).updated


def test_an_exception_reaches_the_test():
    with pytest.raises(NotImplementedError):
        ScriptedLink(Policy).slot()


def test_the_helpers_defaults_are_the_scenarios():
    defaults = load_scenario({}).settings
    assert testing._DEFAULT_SETTINGS.items() <= defaults.mac.model_dump().items()
    assert testing._DEFAULT_CHANNEL.sir_threshold == defaults.channel.sir_threshold


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_the_helper_agrees_with_the_emulator(seed):
    keys = {"slots": 40, "seed": seed, "mac__window": 3, "mac__access": 0.6}
    link = ScriptedLink(
        SpatialCsma, neighbours={1: 3, 2: 3}, settings={"window": 3, "access": 0.6}, seed=seed
    )
    queue, active = 0, set()
    for record in records_of(scenario_of([(0, 0), (3, 0), (-3, 0)], **keys)):
        broadcasts = [
            Frame(f.mini_slot, f.sender, f.kind) for f in record.frames if f.role == "broadcast"
        ]
        slot = link.slot(
            queue=queue,
            active_neighbours=active,
            frames=[frame for frame in broadcasts if frame.sender],
            replies={
                f.sender: f.values for f in record.frames if f.role == "reply" and f.to == (0,)
            },
        )
        assert slot.sent == [frame for frame in broadcasts if frame.sender == 0]
        assert (slot.active, slot.updated) == (0 in record.sent, 0 in record.updated)
        queue, active = record.queues[0], set(record.sent) - {0}
