"""The radio primitives, with plans written by hand. Three links in a row: 0 - 1 - 2."""

import numpy as np
import pytest

from air_interface.slotted.control import Ask, Heard, Listen, Reply, Send
from air_interface.slotted.messages import Answers, Asked, Plan
from channel_emulator.lockstep.core import drive
from channel_emulator.slotted.control_slot import ControlSlot, SlotRounds
from channel_emulator.slotted.faults.base import ActiveFaults
from channel_emulator.slotted.media.base import SlotContext
from channel_emulator.slotted.media.ideal import IdealMedium
from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.site.neighbours import Neighbourhood


def play(*plans):
    """What each link was told, and the slot's record."""
    told, record = {0: [], 1: [], 2: []}, SlotRecord(0)

    def deliver(requests):
        responses = {}
        for link, request in requests.items():
            told[link].append(request)
            answers = Answers(request.seq, ((7.0,) if link == 0 else None,))
            responses[link] = answers if isinstance(request, Asked) else Plan(request.seq, 0)
        return responses

    near, medium = Neighbourhood(3, np.array([0, 1]), np.array([1, 2])), IdealMedium()
    medium.begin_slot(SlotContext(0, None, near, ActiveFaults(), measures_power=False))
    control = ControlSlot(near.of, medium, SlotRounds(str, by_clock=False), record, ActiveFaults())
    drive(control.run({link: Plan(0, 0, **plan) for link, plan in enumerate(plans)}, 8), deliver)
    return told, record


def sends(*mini_slots, if_idle=False):
    return {"sends": tuple(Send(at, "X", (1.5,), if_idle) for at in mini_slots)}


LISTEN = {"listen": Listen(0, 8)}


def test_frames_reach_neighbours_only_and_collide_at_a_shared_one():
    told, _ = play(sends(1, 3) | LISTEN, LISTEN, sends(3) | LISTEN)
    assert told[0][0].heard == (Heard(1, "sent"), Heard(3, "sent"))
    assert told[1][0].heard == (Heard(1, "frame", 0, "X", (1.5,)), Heard(3, "collision"))
    assert told[2][0].heard == (Heard(3, "sent"),)


def test_a_sender_notices_a_neighbour_in_its_own_mini_slot():
    told, _ = play(sends(2, if_idle=True) | LISTEN, sends(2, if_idle=True), {})
    assert told[0][0].heard == (Heard(2, "collision"),)


def test_a_frame_cancelled_by_clear_channel_assessment_blocks_nobody():
    _, record = play(sends(0), sends(1, if_idle=True), sends(2, if_idle=True))
    assert [frame.sender for frame in record.frames] == [0, 2]


@pytest.mark.parametrize(("event", "woken_at"), [("frame", [3]), ("collision", [5]), ("busy", [3])])
def test_a_conditional_listen_wakes_right_after_its_event(event, woken_at):
    told, _ = play(sends(0, 2, 4), {"listen": Listen(1, 8, event)}, sends(4))
    assert [wake.mini_slot for wake in told[1]] == woken_at


def test_a_conditional_listen_costs_nothing_if_its_event_stays_away():
    told, _ = play(sends(2, 4), {"listen": Listen(0, 4, "collision")}, sends(4))
    assert told == {0: [], 1: [], 2: []}


def test_replies_do_not_collide_and_silence_is_left_out():
    told, record = play({}, {"ask": Ask((0, 2), "Q")}, {})
    assert told[1][0].replies == (Reply(0, (7.0,)),)
    assert [(frame.role, frame.to) for frame in record.frames] == [
        ("question", (0, 2)),
        ("reply", (1,)),
    ]


@pytest.mark.parametrize(
    "plan",
    [{"ask": Ask((2,), "Q")}, {"listen": Listen(3, 3)}, {"ask": Ask((1,), "Q")} | LISTEN],
)
def test_an_impossible_plan_is_a_violation_and_is_not_carried_out(plan):
    told, record = play(plan, {}, {})
    assert [(v.kind, v.links) for v in record.violations] == [("protocol", (0,))]
    assert not any(told.values())
