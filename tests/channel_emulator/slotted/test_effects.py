"""Each kind of fault has its expected effect, on its own links and in its own slots."""

import numpy as np
import pytest

from air_interface.slotted.messages import Replies, Slot, Wake
from channel_emulator.lockstep.presence import State
from spatial_csma import InputError, run
from tests.support.simulation import (
    ROW_OF_THREE,
    TRIANGLE,
    fault,
    policy,
    policy_file,
    records_of,
    scenario_of,
    simulate,
)

DURING = slice(100, 200)


def window(kind, links=None, **keys):
    return [fault(kind, links, at=100, until=200, **keys)]


def always_on(positions, faults, slots=300, **overrides):
    return simulate(
        positions, slots=slots, fault=faults, mac__policy=policy("AlwaysOn"), **overrides
    )


def summary_of(positions, faults, **overrides):
    return run(scenario_of(positions, fault=faults, **overrides), runtime="inproc").summary


def told(kind, link, faults, positions=TRIANGLE, name="Echo", slots=300):
    """The messages of one type that a link got."""
    got = []

    def spy(requests, _responses):
        if isinstance(requests.get(link), kind):
            got.append(requests[link])

    records_of(scenario_of(positions, slots=slots, fault=faults, mac__policy=policy(name)), spy)
    return got


@pytest.mark.parametrize("until", [200, None])
def test_a_crash_loses_the_queue_and_accounts_for_it(until):
    faults = [fault("crash", ["1"], at=100, until=until)]
    block = simulate(TRIANGLE, slots=300, fault=faults, traffic__rate=0.9)
    down = slice(100, until)
    assert block.dropped[down, 1].sum() == block.queue[99, 1] + block.arrivals[down, 1].sum() > 80
    assert not (block.sent[down, 1].any() or block.queue[down, 1].any())
    assert block.delivered[200:, 1].any() == (until is not None)
    summary = summary_of(TRIANGLE, faults, slots=300, traffic__rate=0.9)
    assert (summary["dropped"], summary["violations"]) == ({"crash": block.dropped.sum()}, [])


@pytest.mark.parametrize(("kind", "age_afterwards"), [("crash", 0), ("leave", 0), ("freeze", 100)])
def test_only_a_freeze_keeps_the_policys_memory(kind, age_afterwards):
    mine = policy_file(f"""
        age = -1
        async def control_slot(self, radio):
            self.age += 1
            radio.decide(radio.slot == 200 and self.age == {age_afterwards})
    """)
    assert simulate([(0, 0)], slots=201, fault=window(kind, [0]), mac__policy=mine).sent[200, 0]


def test_a_frozen_link_is_silent_and_its_queue_fills():
    block = always_on(TRIANGLE, window("freeze", [1]))
    assert block.sent[:, 1].tolist() == [not 100 <= slot < 200 for slot in range(300)]
    assert block.queue[199, 1] == block.queue[99, 1] + block.arrivals[DURING, 1].sum()
    assert summary_of(TRIANGLE, window("freeze", [1]))["violations"] == []


def test_a_link_has_no_traffic_before_it_joins_or_after_it_leaves():
    faults = [fault("late-join", [1], at=100), fault("leave", [1], at=200)]
    block = always_on(TRIANGLE, faults, traffic__rate=1)
    present = [100 <= slot < 200 for slot in range(300)]
    assert block.sent[:, 1].tolist() == (block.arrivals[:, 1] > 0).tolist() == present
    assert (block.state[0, 1], block.dropped[200, 1]) == (State.AWAY, block.queue[199, 1])
    assert summary_of(TRIANGLE, faults, traffic__rate=1)["dropped"].keys() == {"leave"}


def test_without_detect_links_decide_together_and_are_excused():
    faults = window("control-loss", probability=1, frames=["detect"])
    block = simulate(ROW_OF_THREE, slots=300, fault=faults)
    together = np.flatnonzero(block.updated[:, 0] & block.updated[:, 2])
    assert len(together) > 3
    assert 100 <= together.min() <= together.max() < 200
    summary = summary_of(ROW_OF_THREE, faults, slots=300)
    assert summary["violations"] == []
    assert [(w["kind"], w["slot"]) for w in summary["warnings"]] == [("excused-clash", together[0])]


def test_a_fault_elsewhere_excuses_nothing():
    positions, faults = [*ROW_OF_THREE, (9, 0)], [fault("control-loss", [3])]
    summary = summary_of(positions, faults, slots=9, mac__policy=policy("BreaksItsPromise"))
    assert summary["violation_counts"] == {"decision-schedule": 1}


def test_a_question_and_its_reply_can_each_be_lost():
    got = told(Replies, 0, [fault("control-loss", [1], probability=0.3)], slots=2000)
    replied = np.bincount([reply.link for message in got for reply in message.replies]) / 2000
    assert replied.tolist() == [0, pytest.approx(0.7**2, abs=0.04), 1]


def test_with_a_reply_missing_a_link_keeps_its_status():
    faults = window("control-loss", probability=1, frames=["WEIGHTS"])
    block = simulate(TRIANGLE, slots=200, fault=faults, traffic__rate=0.9)
    others_sent = block.sent[99:199].sum(axis=1, keepdims=True) - block.sent[99:199] > 0
    assert others_sent.any()
    assert not (block.updated[DURING] & others_sent).any()
    assert (block.sent[DURING] == block.sent[99:199])[others_sent].all()


def test_a_misspelt_frame_kind_is_reported():
    (warning,) = summary_of(TRIANGLE, window("control-loss", frames=["INTNET"]))["warnings"]
    assert "'INTNET' frames, but none was sent" in warning["message"]


def test_corrupted_weights_are_off_by_at_most_the_error():
    got = told(Replies, 0, window("corrupt-weights", [1], error=2))
    errors = np.array([[r.values[0] - slot for r in m.replies] for slot, m in enumerate(got)])
    assert 1.8 < abs(errors[DURING, 0]).max() <= 2
    assert np.count_nonzero(errors) == 100


def test_delayed_weights_are_old_and_at_first_missing():
    got = told(Replies, 0, window("delay-weights", [1], delay=7))
    from_one = [{reply.link: reply.values for reply in m.replies}.get(1) for m in got]
    assert from_one[99:109] == [(99,), *[None] * 7, (100,), (101,)]
    assert from_one[199:201] == [(192,), (200,)]


def test_discovery_misses_senders_and_invents_some():
    faults = [fault("freeze", [2]), fault("discovery-error", [0], miss=0.2, false_alarm=0.4)]
    got = told(Slot, 0, faults, slots=2000)
    found = np.bincount([link for message in got for link in message.active]) / 2000
    assert found == pytest.approx([0, 0.8, 0.4], abs=0.04)


def test_wrong_distances_reach_the_policy_and_are_put_right():
    mine = policy_file("""
        async def control_slot(self, radio):
            believed = radio.neighbours[1 - radio.link].distance
            radio.decide(2.7 <= believed <= 3.3 and radio.success_factor(1 - radio.link) > 0.85)
    """)
    faults = window("distance-error", [0], factor=2, error=0.1)
    block = simulate(TRIANGLE[:2], slots=300, fault=faults, mac__policy=mine)
    assert np.argwhere(block.sent).tolist() == [[slot, 0] for slot in range(100, 200)]


def test_a_lost_ack_makes_a_duplicate_and_no_extra_delivery():
    block = always_on([(0, 0)], window("ack-loss", probability=1), traffic__rate=1)
    assert not block.acked[DURING].any()
    assert np.flatnonzero(block.duplicate).tolist() == list(range(101, 201))
    summary = summary_of([(0, 0)], window("ack-loss", probability=0.5), traffic__rate=0.5)
    assert (summary["duplicates"] > 10, summary["violations"]) == (True, [])


@pytest.mark.parametrize("interference", [True, False])
def test_a_partition_hides_the_other_side(interference):
    faults = window("partition", [0], interference=interference)
    assert {message.active for message in told(Slot, 1, faults)[DURING]} == {(2,)}
    assert {message.replies for message in told(Replies, 0, faults)[DURING]} == {()}
    assert always_on(TRIANGLE, faults).acked[DURING, 0].all() != interference


@pytest.mark.parametrize(("power", "duty"), [(1, 1), (4, 0.5)])
def test_a_jammer_follows_the_closed_form(power, duty):
    faults = [fault("jammer", position=[1.5, 0], power=power, duty=duty)]
    acked = always_on([(0, 0)], faults, slots=5000).acked
    f = 1 / (1 + power * (0.25 / 1.5) ** 2.5 * 10**1.7)
    assert acked.mean() == pytest.approx(duty * f + 1 - duty, abs=0.025)


def test_a_jammer_can_deafen_the_links_in_its_reach():
    faults = window("jammer", position=[-2, 0], control=True)
    assert {len(m.replies) for m in told(Replies, 0, faults, ROW_OF_THREE)[DURING]} == {0}
    assert {len(m.replies) for m in told(Replies, 2, faults, ROW_OF_THREE)[DURING]} == {1}


def test_a_stuck_transmitter_interferes_and_delivers_nothing_by_itself():
    mine = policy_file("async def control_slot(self, radio): radio.decide(radio.link == 0)")
    block = simulate(TRIANGLE, slots=300, fault=window("stuck", [1]), mac__policy=mine)
    assert np.flatnonzero(block.sent[:, 1]).tolist() == list(range(100, 200))
    assert not block.acked[:, 1].any()
    assert (block.acked[:100, 0].all(), block.acked[DURING, 0].mean() < 0.8) == (True, True)


def test_an_inflated_weight_buys_airtime_at_the_neighbours_cost():
    pair, faults = [(0, 0), (0.5, 0)], [fault("inflate-weight", [0], factor=1000)]
    honest, selfish = (simulate(pair, slots=2000, fault=f).sent.mean(axis=0) for f in ([], faults))
    assert selfish[0] > honest[0] + 0.3
    queues = [summary_of(pair, f)["per_link"][1]["mean_queue"] for f in ([], faults)]
    assert queues[1] > 3 * queues[0]


@pytest.mark.parametrize(("skew", "heard_at"), [(2, (3, 7)), (-3, (8, 2))])
def test_a_skewed_clock_shifts_what_is_sent_and_heard(skew, heard_at):
    mine = policy_file("""
        mini_slots = 10
        async def control_slot(self, radio):
            radio.send("X", at=5)
            await radio.listen(until=10)
    """)
    heard = {}

    def spy(requests, _responses):
        for link, wake in requests.items():
            if isinstance(wake, Wake):
                heard[link] = (wake.mini_slot, {h.outcome: h.mini_slot for h in wake.heard})

    faults = [fault("clock-skew", [0], mini_slots=skew)]
    records_of(scenario_of(TRIANGLE[:2], slots=1, fault=faults, mac__policy=mine), spy)
    assert heard == {link: (10, {"sent": 5, "frame": heard_at[link]}) for link in (0, 1)}


def test_a_surge_adds_arrivals_to_the_same_draws():
    calm = always_on(TRIANGLE, []).arrivals
    extra = always_on(TRIANGLE, window("surge", [2], factor=4)).arrivals - calm
    assert extra.min() == 0
    assert 45 < extra[DURING, 2].sum() == extra.sum() < 75


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([{"kind": "crsh"}], "fault[1] has the unknown kind 'crsh'; did you mean 'crash'?"),
        ([{"at": 1}], "fault[1] has no kind"),
        ([fault("crash")], "fault[1].links is required"),
        ([fault("crash", "3")], "fault[1].links = '3': must be a list"),
        ([fault("surge"), fault("crash", [15])], "fault[2].links: the layout has no link '15'"),
        ([fault("surge", at=5, until=5)], "fault[1].until = 5: must be after at = 5"),
        ([fault("ack-loss", probabilty=1)], "did you mean 'fault[1].probability'?"),
        ([fault("ack-loss", probability=2)], "fault[1].probability = 2: must be less than or"),
        ([fault("jammer", position=[1])], "must be of length 2 or more"),
        ([fault("late-join", [1], at=5, until=9)], "fault[1].until = 9: must be left out"),
        (fault("surge"), "head each entry with [[fault]]"),
    ],
)
def test_a_bad_fault_is_explained(faults, message):
    with pytest.raises(InputError) as refusal:
        scenario_of(fault=faults)
    assert message in str(refusal.value)
