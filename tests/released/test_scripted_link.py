"""A user's test of a policy, as it was written against each release."""

import pytest

from node_agent.agent.catalogue import load_policy
from node_agent.testing import Frame, ScriptedLink
from tests.released.inputs.whole_radio import WholeRadio
from tests.released.later_scenarios import LISTENING_RADIO
from tests.support.released import FIRST, RELEASES, SECOND, breaks, pinned


def observe(commit):
    return {FIRST: on_the_papers_air, SECOND: on_the_real_air}[commit]()


def on_the_papers_air():
    link = ScriptedLink(WholeRadio, neighbours={1: 1.5, 2: 3}, settings={"percent": 50}, seed=7)
    frames = [Frame(0, 1, "HELLO", [2]), Frame(at=4, sender=1, kind="A"), Frame(4, 2, "B")]
    slots = []
    for queue in range(4):
        result = link.slot(
            queue=queue,
            acked=queue == 1,
            active_neighbours=[2],
            frames=frames,
            replies={1: [4, 5]},
            draws=[0.6],
        )
        sent = [[at, sender, kind, list(values)] for at, sender, kind, values in result.sent]
        answer = repr(link.ask(1, "QUEUE", [3]))
        slots.append([result.active, result.updated, sent, result.asked, answer, link.policy.seen])
    return slots


def on_the_real_air():
    link = ScriptedLink(
        load_policy(LISTENING_RADIO),
        neighbours={1: 1.5},
        settings={"listed": (3, 4)},
        control="faded",
        knowledge="gains",
        radio={"noise_dbm": -40, "busy_dbm": -20},
    )
    frames = [
        Frame(1, 1, "HI", data=b"\x07", end="receiver"),
        Frame(3, 2, "A", power_dbm=-3),
        Frame(3, 3, "B", power_dbm=-30),
    ]
    slots = []
    for turn in range(12):
        result = link.slot(
            number=10 * turn,
            ages=[turn, 1],
            frames=frames,
            ack_power_dbm=-5 if turn % 3 else None,
            neighbours={1: 2, turn // 4 + 4: 3},
            channel={"path_loss_exponent": 3},
        )
        sent = [[frame.at, frame.data.hex(), frame.end] for frame in result.sent]
        sleep = result.sleep and [result.sleep.until, result.sleep.on_arrival]
        slots.append([result.active, result.dropped, sent, sleep, link.policy.seen])
    return slots


@pytest.mark.parametrize("commit", RELEASES)
def test_a_scripted_policy_sees_and_does_the_same(commit):
    assert breaks(pinned(commit, "scripted_link"), observe(commit)) == []
