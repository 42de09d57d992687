"""The rules of `sensing`, one by one. No test depends on which mini-slots are its turns."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from node_agent.slotted.policies.sensing import CLAIM, ENDS, NO_LEVEL, STALE_SLOTS, Sensing
from node_agent.testing import Frame, ScriptedLink

OWN_DBM, QUEUE, SURE = -50, 20, 255
seeds = pytest.mark.parametrize("seed", range(5))


def sensing(seed=1):
    """It has had an ACK, so it knows its own signal."""
    radio = {"noise_dbm": -110, "busy_dbm": -90}
    link = ScriptedLink(Sensing, seed=seed, control="faded", knowledge="none", radio=radio)
    link.slot(ack_power_dbm=OWN_DBM)
    return link


def rival(link, queue, power_dbm=OWN_DBM, *, success=SURE, during=None, end="transmitter"):
    """Its claim in every mini-slot, so that the link hears it whenever it listens."""
    data = CLAIM.pack(queue, success, OWN_DBM)
    during = range(link.policy.mini_slots) if during is None else during
    return [Frame(at, 7, "CLAIM", data=data, end=end, power_dbm=power_dbm) for at in during]


def chances(slot):
    return [CLAIM.unpack(frame.data)[1] for frame in slot.sent]


def first_turn(seed):
    return sensing(seed).slot(queue=QUEUE).sent[0].at


@seeds
def test_alone_it_repeats_its_claim_from_both_ends_and_sends(seed):
    slot = sensing(seed).slot(queue=QUEUE)
    assert {CLAIM.unpack(frame.data) for frame in slot.sent} == {(QUEUE, SURE, OWN_DBM)}
    assert {frame.end for frame in slot.sent} == set(ENDS)
    assert (slot.active, slot.sleep) == (True, None)


@seeds
@pytest.mark.parametrize("end", ENDS)
def test_it_yields_to_a_better_claim(seed, end):
    link = sensing(seed)
    slot = link.slot(queue=QUEUE, frames=rival(link, QUEUE + 1, end=end))
    assert not slot.active
    # Only a turn in mini-slot 0 comes before it could hear anything.
    assert chances(slot) == ([] if first_turn(seed) else [SURE, 0])


@seeds
def test_it_withdraws_once_when_the_better_claim_comes_after_its_own(seed):
    link = sensing(seed)
    later = range(first_turn(seed) + 1, link.policy.mini_slots)
    slot = link.slot(queue=QUEUE, frames=rival(link, QUEUE + 1, during=later))
    assert (slot.active, chances(slot)[0], chances(slot)[-1]) == (False, SURE, 0)
    assert chances(slot).count(0) == 1


@seeds
def test_it_comes_back_when_the_better_claim_is_withdrawn(seed):
    link = sensing(seed)
    half, whole = link.policy.mini_slots // 2, link.policy.mini_slots
    frames = rival(link, QUEUE + 1, during=range(half))
    frames += rival(link, QUEUE + 1, success=0, during=range(half, whole))
    slot = link.slot(queue=QUEUE, frames=frames)
    assert (slot.active, chances(slot)[-1]) == (True, SURE)


@seeds
@pytest.mark.parametrize(
    ("queue", "power_dbm"), [(QUEUE - 1, OWN_DBM), (2 * QUEUE, OWN_DBM - 45)], ids=["short", "weak"]
)
def test_it_ignores_a_shorter_queue_and_a_weak_frame(seed, queue, power_dbm):
    link = sensing(seed)
    slot = link.slot(queue=QUEUE, frames=rival(link, queue, power_dbm))
    assert slot.active
    assert min(chances(slot)) > 0.95 * SURE


@pytest.mark.parametrize(("later", "sends"), [(1, False), (STALE_SLOTS, True)])
def test_it_forgets_a_harm_that_it_has_not_heard_of_for_long(later, sends):
    link = sensing()
    link.slot(number=1, queue=QUEUE, frames=rival(link, QUEUE + 1, end="receiver"))
    far_away = rival(link, QUEUE + 1, OWN_DBM - 45)
    slot = link.slot(number=1 + later, queue=QUEUE, ack_power_dbm=OWN_DBM, frames=far_away)
    assert slot.active == sends


def test_it_forgets_its_own_signal():
    slot = sensing().slot(number=STALE_SLOTS, queue=QUEUE)
    assert {CLAIM.unpack(frame.data)[2] for frame in slot.sent} == {NO_LEVEL}


def test_with_an_empty_queue_it_sleeps_until_a_packet_comes():
    link = sensing()
    assert link.slot(queue=1).active
    slot = link.slot(queue=0, acked=True)
    assert (slot.active, slot.sent) == (False, [])
    assert (slot.sleep.until, slot.sleep.on_arrival) == (None, True)


powers = st.floats(-300, 200)
payloads = st.binary(min_size=CLAIM.size, max_size=CLAIM.size) | st.binary(max_size=6)
claims = st.builds(
    Frame,
    at=st.integers(0, 63),
    sender=st.integers(1, 3),
    kind=st.just("CLAIM"),
    data=payloads,
    end=st.sampled_from(ENDS),
    power_dbm=powers,
)


@given(st.lists(claims, max_size=12), st.integers(1, 2**40), st.none() | powers)
def test_whatever_it_hears_its_last_frame_says_what_it_does(frames, queue, ack_power_dbm):
    link = ScriptedLink(Sensing, control="faded", knowledge="none")
    slot = link.slot(queue=queue, frames=frames, ack_power_dbm=ack_power_dbm)
    assert slot.active == any(chances(slot)[-1:])
