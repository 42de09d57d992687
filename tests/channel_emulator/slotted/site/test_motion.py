import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from air_interface.slotted.messages import Slot
from channel_emulator.lockstep.core import drive
from channel_emulator.site.motion import Tracks
from channel_emulator.slotted.core import SlotEmulator
from spatial_csma import InputError, run
from spatial_csma.experiments.chaos import random_schedule, with_schedule
from spatial_csma.running import summarise
from spatial_csma.runtimes.local_agents import LocalAgents
from tests.support.simulation import fault, policy, policy_file, records_of
from tests.support.sites import site, written

# Node 0 stands still. Node 1 walks past it at 1 m/s and a distance of 1 m, nearest after 10 s.
PASSING = "0.0 0 0 20.0 0 0\n0.0 -10 1 20.0 10 1\n"
WANDERING = {"layout__mobility": "random-waypoint", "layout__links": 7, "layout__speed": [1, 9]}


def passing(**keys):
    return site(layout__mobility=written("walk.movements", PASSING), **{"slots": 200} | keys)


def test_tracks_go_straight_jump_and_stand_still_at_both_ends():
    rows = np.array([[2, 0, 0, 0], [4, 4, 2, 0], [5, 4, 2, 0], [5, 9, 9, 1]], float)
    tracks = Tracks({"still": np.array([[7.0, 1, 1, 1]]), "walker": rows})
    seen = [tracks.positions_at(time_s)[1].tolist() for time_s in (0, 3, 4.9, 5, 99)]
    assert seen == [[0, 0, 0], [2, 1, 0], [4, 2, 0], [9, 9, 1], [9, 9, 1]]
    assert (tracks.positions_at(3)[0].tolist(), tracks.end_s) == ([1, 1, 1], 5)


def test_ack_rates_match_the_closed_form_along_the_way():
    slots = 4000
    records = records_of(passing(slots=slots, timing__slot_ms=5, mac__policy=policy("AlwaysOn")))
    apart = np.hypot(np.arange(slots) * 0.005 - 10, 1)
    expected = (1 / (1 + 10**1.7 * (0.25 / apart) ** 2.5)).reshape(10, -1)
    acked = np.array([0 in record.acked for record in records]).reshape(10, -1)
    sigma = np.sqrt((expected * (1 - expected)).sum(axis=1))
    assert np.all(abs(acked.sum(axis=1) - expected.sum(axis=1)) < 4 * sigma)
    assert expected.mean(axis=1).min() < 0.65 < 0.99 < expected.mean(axis=1).max()


@pytest.mark.parametrize("delay", [0, 25])
def test_agents_learn_of_neighbours_after_the_delay(delay):
    """Within the radius of 4 from 6.13 s to 13.87 s."""
    news = {}

    def spy(requests, _responses):
        if isinstance(start := requests.get(0), Slot) and start.neighbours is not None:
            news[start.slot] = [(near.link, round(near.distance, 2)) for near in start.neighbours]

    records_of(passing(channel__knowledge_delay_slots=delay), spy)
    assert news == {62 + delay: [(1, 3.93)], 139 + delay: []}


@settings(max_examples=12)
@given(
    st.integers(0, 2**32), st.sampled_from([0, 1, 7]), st.sampled_from(["spatial-csma", "greedy"])
)
def test_every_agent_that_is_awake_knows_the_site_as_it_was(seed, delay, name):
    keys = {"seed": seed, "channel__knowledge_delay_slots": delay, "mac__policy": name}
    faults = [fault("freeze", [0, 1], at=5, until=20), fault("crash", [2], at=9, until=25)]
    scenario = site(fault=faults, **WANDERING, **keys)
    emulator, agents = SlotEmulator(scenario.world), LocalAgents(scenario)
    drive(emulator.start(), agents.deliver)
    for slot in range(40):
        record = drive(emulator.step(), agents.deliver)
        points = scenario.world.site.at(max(slot - delay, 0) / 10).positions
        apart = np.linalg.norm(points[:, np.newaxis] - points, axis=2)
        near = [tuple(np.flatnonzero((row > 0) & (row <= 4))) for row in apart]
        for link in set(range(7)) - record.absent.keys() - record.asleep:
            known = agents.responders[link].program.radio.neighbours
            assert {i: n.neighbours for i, n in known.items()} == {i: near[i] for i in near[link]}
            assert [n.distance for n in known.values()] == pytest.approx(apart[link, near[link]])


@pytest.mark.parametrize("name", ["spatial-csma", "q-csma", "aloha", "greedy", "max-weight"])
def test_every_policy_keeps_the_invariants_under_motion_and_faults(name):
    scenario = site(slots=80, mac__policy=name, channel__knowledge_delay_slots=3, **WANDERING)
    for number in range(3):
        summary = summarise(with_schedule(scenario, random_schedule(scenario, number)))
        assert summary["violations"] == [] and summary["updates"] > 0


def test_a_broken_promise_is_judged_by_the_neighbours_of_its_slot():
    mine = policy_file("update_spacing = 1\nasync def control_slot(self, radio): radio.decide(0)")
    summary = summarise(passing(mac__policy=mine, traffic__rate=0))
    assert summary["violation_counts"] == {"decision-schedule": 139 - 62}
    assert summary["violations"][0]["slot"] == 62


def test_a_random_waypoint_is_a_pure_function_of_the_time_and_keeps_to_its_speeds():
    forwards, backwards = (site(layout__pause_s=0.5, **WANDERING).world.site for _ in range(2))
    times = np.arange(1500) / 20
    path = np.array([forwards.at(time_s).positions for time_s in times])
    assert all((backwards.at(times[n]).positions == path[n]).all() for n in (1400, 30, 700, 0))
    assert (path.min(axis=(0, 1)) >= path[0].min(axis=0) - 1e-9).all()
    assert (path.max(axis=(0, 1)) <= path[0].max(axis=0) + 1e-9).all()
    speeds = np.linalg.norm(np.diff(path, axis=0), axis=2) * 20
    steady = speeds[1:][np.isclose(speeds[1:], speeds[:-1])]
    assert (steady == 0).any()
    legs = np.unique(steady[steady > 0].round(6))
    assert stats.kstest(legs, stats.uniform(1, 8).cdf).pvalue > 0.001
    other = site(seed=2, layout__seed=1, **WANDERING).world.site
    assert (other.positions == path[0]).all() and (other.at(5).positions != path[100]).any()


def test_links_that_share_a_node_wander_together():
    file = written("star.csv", "x,y,rx_x,rx_y\n0,0,1,0\n1,0,1,1\n9,9,9,8\n")
    later = site(layout__file=file, layout__mobility="random-waypoint").world.site.at(30)
    assert later.receivers[0] == pytest.approx(later.positions[1])
    assert later.lengths == pytest.approx(1) and later.positions[0].any()


def test_a_link_between_two_nodes_stretches_and_its_agent_is_told():
    lengths = []

    def spy(requests, _responses):
        if isinstance(requests.get(0), Slot) and requests[0].channel:
            lengths.append(requests[0].channel.link_distance)

    records_of(passing(layout__file=written("links.csv", "tx,rx\n0,1\n")), spy)
    assert lengths == pytest.approx(np.hypot(np.arange(1, 200) / 10 - 10, 1))


def test_links_that_the_trace_lacks_stand_still():
    scenario = passing(layout__file=written("site.csv", "id,x,y\npost,3,3\n1,50,50\n"))
    assert scenario.world.site.at(12).positions[:, :2].tolist() == [[3, 3], [2, 1]]
    assert "no node for 1 link" in scenario.warnings[0]
    with pytest.raises(InputError, match="has no node 'post'"):
        passing(layout__file=written("site.csv", "id,x,y\npost,3,3\n"))


def test_a_run_that_outlasts_its_trace_says_so():
    messages = [
        w["message"] for w in summarise(passing(timing__slot_ms=1000, slots=50))["warnings"]
    ]
    assert any("last change is at 20 s, and the run covers 50 s" in text for text in messages)


def test_a_layout_that_counts_from_one_beside_a_trace_from_zero_is_refused():
    def notes(*ids):
        layout = written("motes.csv", "id,x,y\n" + "".join(f"{n},{3 * n},0\n" for n in ids))
        return " ".join(site(layout__file=layout, layout__mobility=walk).warnings)

    walk = written("walk.dat", "0 0 0 0\n1 0 3 0\n0 9 1 1\n1 9 4 1\n")
    assert "standing" not in notes(0, 1)
    assert "no node for 1 link, left standing" in notes(1, 5)
    with pytest.raises(InputError, match="counts its nodes from 0, and the layout from 1"):
        notes(1, 2)


def entering(links=None, **keys):
    """Nodes 0 and 2 are there from the start, 1 from 0.5 s, and 3 from 1 s. None moves."""
    lines = [
        f'$ns_ at {time_s} "$node_({node}) set {axis}_ {node}"'
        if time_s
        else f"$node_({node}) set {axis}_ {node}"
        for node, time_s in enumerate([0, 0.5, 0, 1])
        for axis in "XY"
    ]
    return site(
        layout__mobility=written("cars.tcl", "\n".join(lines)),
        layout__file=links and written("links.csv", links),
        traffic__rate=1.0,
        slots=100,
        **keys,
    )


@pytest.mark.parametrize(
    ("keys", "first_slots"),
    [
        ({}, [0, 5, 0, 10]),
        ({"radio__preset": "802.15.4"}, [0, 39, 0, 77]),
        ({"radio__preset": "802.15.4", "links": "tx,rx\n0,1\n3,2\n"}, [39, 77]),
    ],
    ids=["slots of 100 ms", "of 13.12 ms", "no link at the start"],
)
def test_a_link_and_its_traffic_begin_when_its_nodes_have_entered(keys, first_slots):
    summary = summarise(entering(**keys))
    assert [100 - link["arrived"] for link in summary["per_link"]] == first_slots
    assert summary["violations"] == summary["faults"] == []


def test_links_that_enter_late_do_so_as_processes_and_not_in_the_kernel():
    scenario = entering(radio__preset="802.15.4")
    assert run(scenario).summary["digest"] == summarise(scenario)["digest"]
    with pytest.raises(InputError, match=r"a site that changes \(layout\.mobility"):
        summarise(scenario, "kernel")
