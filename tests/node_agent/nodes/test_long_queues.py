"""A long queue, a long freeze or many tasks cost work in proportion, and keep their order."""

import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from node_agent.nodes import HOLD, HOLD_DESTINATION, Mac, Packet, Routing
from node_agent.nodes.packets import Packets
from node_agent.nodes.state import NodeState
from tests.support.nodes import fault, finished, network, star

BACKLOG = {"nodes__sink": "0", "traffic__buffer": 10**9, "traffic__model": "periodic"}
BACKLOG |= {"duration_s": 1, "warm_up_s": 0}


def lines_run(net):
    """Of Python. Unlike a time, it is the same on any machine."""
    lines, earlier = 0, sys.gettrace()

    def count(*_):
        nonlocal lines
        lines += 1
        return count

    sys.settrace(count)
    try:
        net.run()
    finally:
        sys.settrace(earlier)
    return lines


@pytest.mark.parametrize(
    "keys",
    [
        {"routing__policy": "collect", "fault": [fault("partition", [0])]},
        {"routing__policy": "backpressure", "fault": [fault("partition", [0])]},
        {"mac__policy": "aloha", "fault": [fault("freeze", [1], at_s=0.01, until_s=0.99)]},
    ],
    ids=["collect", "backpressure", "freeze"],
)
def test_four_times_the_backlog_is_four_times_the_work(keys):
    few, many = (
        lines_run(network(star(1), traffic__interval_s=1 / packets, **BACKLOG, **keys))
        for packets in (150, 600)
    )
    assert many < 4.5 * few


def test_four_times_the_tasks_are_four_times_the_work_and_wake_in_order():
    def work(tasks):
        woken = []

        class Many(Mac):
            def setup(self):
                for number in range(tasks * self.node.address):
                    self.node.start(self.sleeps(number))

            async def sleeps(self, number):
                await self.node.sleep(1000 - number // 2)
                woken.append(number)

        lines = lines_run(network(star(1), Many, duration_s=0.1, traffic__model="none"))
        assert woken == sorted(range(tasks), key=lambda number: -(number // 2))
        return lines

    assert work(1200) < 4.5 * work(300)


def test_what_a_freeze_has_piled_up_is_no_endless_loop(monkeypatch):
    monkeypatch.setattr("channel_emulator.nodes.hosts._MOST_EVENTS_AT_ONCE", 50)
    frozen = [fault("freeze", [1], at_s=0.01, until_s=0.5)]
    summary = finished(star(1), fault=frozen, traffic__interval_s=0.005, **BACKLOG).summary()
    assert (summary["generated"], summary["violations"]) == (200, [])


@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from([7, HOLD, HOLD_DESTINATION, None]))))
def test_ready_goes_from_the_oldest_and_leaves_out_what_is_held(arrivals):
    hops = {Packet(bytes(8), 9, to): hop for to, hop in arrivals}

    class Told(Routing):
        next_hop = staticmethod(hops.get)

    packets = Packets(9, 16, 8, NodeState())
    packets.routing = Told(None, {})
    ready, left, closed = [], [], set()
    for packet, hop in hops.items():
        packets.add(packet)
        is_asked = packet.destination not in closed
        ready += [packet] * (is_asked and hop == 7)
        left += [packet] * (not is_asked or hop is not None)
        closed |= {packet.destination} if hop == HOLD_DESTINATION else set()
    assert list(packets.ready()) == ready
    assert list(packets) == left
    firsts = {packet.destination: packet for packet in reversed(ready)}
    assert list(packets.ready(one_each=True)) == [x for x in ready if x in firsts.values()]
    for packet in packets.ready():
        packets.done(packet)
    assert list(packets) == [packet for packet in left if packet not in ready]
