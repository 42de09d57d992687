"""A user's test of a policy, as it was written against the release."""

from node_agent.testing import Frame, ScriptedLink
from tests.released.inputs.whole_radio import WholeRadio
from tests.support.released import breaks, pinned


def observe():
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


def test_a_scripted_policy_sees_and_does_the_same():
    assert breaks(pinned("scripted_link"), observe()) == []
