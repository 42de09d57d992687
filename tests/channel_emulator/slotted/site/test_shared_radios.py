import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from channel_emulator.slotted.data_channel import DataChannel
from spatial_csma.slotted.theory.capacity import capacity
from tests.support.simulation import fault, policy, records_of
from tests.support.sites import site, written

NODES = [(0, 0), (1, 0), (0, 1), (9, 0), (9, 1)]


def network(links, **keys):
    rows = "".join("{},{},{},{}\n".format(*NODES[a], *NODES[b]) for a, b in links)
    return site(layout__file=written("links.csv", f"x,y,rx_x,rx_y\n{rows}"), **keys)


node = st.integers(0, len(NODES) - 1)


@settings(max_examples=40)
@given(
    links=st.lists(st.tuples(node, node).filter(lambda e: e[0] != e[1]), min_size=2, unique=True),
    threshold=st.sampled_from([-30, 0]),
    interference=st.sampled_from(["all", "close-in"]),
    stuck=st.booleans(),
)
def test_no_node_handles_two_frames_in_a_slot(links, threshold, interference, stuck):
    keys = {"channel__sir_threshold_db": threshold, "channel__interference": interference}
    keys |= {"mac__policy": "aloha", "mac__access": 0.6, "traffic__rate": 0.5}
    faults = [fault("stuck", [0])] * stuck
    for record in records_of(network(links, slots=25, fault=faults, **keys)):
        busy = [links[link][0] for link in record.sent] + [links[i][1] for i in record.acked]
        assert len(busy) == len(set(busy))
        assert set(record.acked) | set(record.empty_handed) <= set(record.sent)


def test_the_links_of_a_star_take_fair_turns_and_a_packet_goes_before_a_dummy():
    star, keys = [(0, 1), (0, 2)], {"mac__policy": policy("AlwaysOn"), "slots": 600}
    records = records_of(network(star, traffic__rate=1.0, **keys))
    assert all(len(record.acked) == 1 for record in records)
    assert 250 < sum(record.acked == [0] for record in records) < 350
    records = records_of(network(star, traffic__rate=[0.0, 1.0], **keys))
    assert all(record.acked == [1] for record in records[1:])


@pytest.mark.parametrize(
    ("links", "expected"),
    [
        ([(0, 1), (0, 2)], 1 / 2),
        ([(1, 0), (2, 0), (3, 0)], 1 / 3),
        ([(0, 1), (1, 3)], 1 / 2),
        ([(0, 1), (1, 2), (2, 0)], 1 / 3),
    ],
)
@pytest.mark.parametrize("interference", ["all", "close-in"])
def test_capacity_knows_the_rule(links, expected, interference):
    keys = {"channel__sir_threshold_db": -20, "channel__interference": interference}
    found = capacity(network(links, **keys).world)
    assert [found["sir"], found["conflict_graph"]] == pytest.approx([expected] * 2)


@pytest.mark.parametrize("shadowing_db", [0, 8])
def test_two_frames_for_one_receiver_capture_as_the_closed_form_says(shadowing_db):
    keys = {"channel__sir_threshold_db": 1, "channel__shadowing_db": shadowing_db}
    world = network([(1, 0), (2, 0)], **keys).world
    channel, own = DataChannel(world), world.site.own_gains
    acks = np.bincount([link for slot in range(3000) for link in channel.received(slot, [0, 1])])
    assert acks / 3000 == pytest.approx(1 / (1 + 10**0.1 * own[::-1] / own), abs=0.03)
