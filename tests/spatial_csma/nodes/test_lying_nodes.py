"""The ledger's checks, each against an agent that breaks its rule."""

import pytest

from air_interface.nodes.calls import HandUp, Release
from air_interface.nodes.packets import header_of
from channel_emulator.nodes.ledger import Ledger
from node_agent.nodes import read_data_frame
from node_agent.nodes.macs.csma_ca import CsmaCa
from spatial_csma import RunError, run
from tests.support.nodes import line, network, nodes_scenario

KEYS = {"duration_s": 3, "routing__policy": "static"}
ONE_PACKET = {"traffic__file": "packets.csv"}


def invents_an_arrival(node, _):
    node.packets.take(header_of(2, node.address, 77), 2)


def invents_a_packet_to_forward(node, _):
    node.packets.take(header_of(2, 0, 77), 2)


def hands_up_what_is_not_its_own(node, payload):
    node.packets._state.calls.add(HandUp(payload[:8]))


def drops_what_it_lacks(node, payload):
    node.packets._state.calls.add(Release(payload[:8], "discarded"))


def miscounts(node, _):
    node.packets.held += 1


def hoards(node, payload):
    node.packets.buffer = 99
    for _ in range(17):
        node.packets.take(payload, 2)


def revives_a_packet(node, payload):
    async def later():
        await node.sleep(2_500_000)
        node.packets.take(payload, 2)

    node.start(later())


def relay_that(lie):
    class Liar(CsmaCa):
        def on_frame(self, frame):
            if self.node.address == 1:
                lie(self.node, read_data_frame(frame.data).payload)
            else:
                super().on_frame(frame)

    return Liar


@pytest.fixture(autouse=True)
def _one_packet(tmp_path):
    (tmp_path / "packets.csv").write_text("time_s,node\n0.1,2\n")


@pytest.mark.parametrize(
    ("lie", "complaint"),
    [
        (invents_an_arrival, "hands up a packet that no recent frame brought it"),
        (invents_a_packet_to_forward, "keeps a packet that no recent frame brought it"),
        (hands_up_what_is_not_its_own, "hands up a packet that is for another node"),
        (drops_what_it_lacks, "lets go of a packet that it does not hold"),
        (miscounts, "reports 1 packets; the ledger has 0"),
        (hoards, "holds 17 packets, and traffic.buffer is 16"),
        (revives_a_packet, "claims a packet that nobody has held for 2 s"),
    ],
)
def test_a_lie_is_a_violation_that_names_the_node(lie, complaint):
    net = network(line(3), relay_that(lie), **KEYS, **ONE_PACKET)
    with pytest.raises(RunError, match="conservation"):
        net.run()
    first = net.summary()["violations"][0]
    assert (first["nodes"], first["message"]) == (["1"], f"the node {complaint}")


def test_an_honest_relay_has_none():
    net = network(
        line(3), relay_that(lambda node, p: node.packets.take(p, 2)), **KEYS, **ONE_PACKET
    )
    net.run()
    assert (net.summary()["delivered"], net.summary()["violations"]) == (1, [])


def test_a_packet_that_the_ledger_itself_loses_is_missed(monkeypatch):
    monkeypatch.setattr(Ledger, "open_packets", lambda *_: ())
    scenario = nodes_scenario(line(3), duration_s=0.101, **ONE_PACKET)
    (violation,) = run(scenario, runtime="inproc", out="run").summary["violations"]
    assert violation["message"] == "1 packets were born, and 0 have a fate"
