import pytest
from hypothesis import given
from hypothesis import strategies as st

from air_interface.nodes.frames import beacon_frame, checksum, read_beacon_frame
from node_agent.nodes import Mac, Received, SharedTime
from tests.support.nodes import fault, line, network

NODES = 9


class Beacons(Mac):
    def setup(self):
        self.time = SharedTime(self.node, beacon_s=2)
        self.node.listen()

    async def run(self):
        node, time = self.node, self.time
        while True:
            if node.now < time.beacon_due:
                await node.packets.wait(time.beacon_due)
            else:
                at = node.now + 1000
                await node.send(time.beacon(at), at=at)
                time.sent()

    def on_frame(self, frame):
        if self.time.hear(frame):
            self.node.packets.wake()


def chain(*faults, nodes=NODES):
    keys = {"duration_s": 400, "traffic__model": "none", "nodes__drift_ppm": 40}
    return network(line(nodes), Beacons, fault=list(faults), **keys)


def spread_us(net, nodes=range(NODES)):
    """At one true instant, which only the testbed can give."""
    emulator = net._emulator
    readings = {n: emulator.hardware.radios[n].clock.read(emulator.now) for n in nodes}
    times = [net.mac(n).time.time_at(reading) for n, reading in readings.items()]
    return max(times) - min(times)


def test_eight_hops_agree_within_microseconds():
    net = chain()
    net.run(0.0005)
    assert spread_us(net) > 1e6
    net.run(20)
    for _ in range(10):
        net.run(7.3)
        assert spread_us(net) <= 20
    assert all(net.mac(n).time.is_settled for n in range(NODES))


@pytest.mark.parametrize(
    "faults",
    [
        [fault("crash", ["4"], at_s=30, until_s=40)],
        [fault("crash", ["0"], at_s=30, until_s=31)],
        [fault("late-join", ["0"], at_s=120)],
        [fault("clock-jump", ["3", "4"], at_s=30, by_ms=-1000)],
        [fault("clock-drift", ["0", "5"], at_s=30, until_s=60, ppm=5000)],
        [
            fault("partition", ["5", "6", "7", "8"], at_s=30, until_s=120),
            fault("clock-drift", ["5"], at_s=30, ppm=300),
        ],
    ],
    ids=lambda faults: faults[0]["kind"],
)
def test_it_is_regained(faults):
    net = chain(*faults)
    net.run(150)
    assert spread_us(net) <= 20
    assert {net.mac(n).time.root for n in range(NODES)} == {0}


def test_it_outlives_its_root_without_a_jump():
    net, rest = chain(fault("crash", ["0"], at_s=30)), range(1, NODES)
    net.run(30)
    for _ in range(12):
        net.run(10)
        assert spread_us(net, rest) < 100
    assert {(net.mac(n).time.root, net.mac(n).time.is_settled) for n in rest} == {(1, False)}
    assert spread_us(net, rest) <= 20


@given(st.integers(0, 0xFFFF), st.integers(0, 255), st.binary(max_size=100))
def test_a_beacon_reads_back(source, sequence, payload):
    frame = beacon_frame(source, sequence, payload)
    assert read_beacon_frame(frame) == (source, 0xFFFF, sequence, payload)
    assert checksum(frame) == bytes(2)


def test_no_frame_upsets_it():
    net = chain(nodes=2)
    net.run(1)
    mac = net.mac(1)
    marked = st.binary(min_size=21, max_size=30).map(lambda data: beacon_frame(7, 0, b"=" + data))

    @given(st.binary(min_size=1, max_size=127) | marked)
    def hears(data):
        found = mac.time.hear(Received(0, mac.node.now, data, 11, -60.0, mac.node.now - 500))
        assert found is None or found[1] in data
        assert read_beacon_frame(mac.time.beacon(mac.node.now + 1000)).source == 1

    hears()
