import cProfile
import itertools
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from air_interface.nodes.frames import has_good_fcs
from channel_emulator.faults.schedule import Timeline
from node_agent.nodes import Mac, Windows
from spatial_csma.debugging.pcapng import CAPTURE_FILE
from spatial_csma.testing import Network
from tests.support.nodes import fault, finished, line, network, nodes_scenario, star

STEADY = {"duration_s": 6, "traffic__model": "periodic", "traffic__interval_s": 0.1}
SPAN = {"at_s": 2, "until_s": 4}


def under(*faults, levels=None, **keys):
    return finished(levels or star(2), fault=list(faults), **STEADY | keys).summary()


def test_a_crash_loses_the_packets_of_its_time_and_the_radio_is_off():
    crashed = under(fault("crash", [1], **SPAN))["per_node"][1]
    assert (crashed["generated"], crashed["dropped"]) == (60, {"fault": 20})
    assert crashed["duty_cycle"] == pytest.approx(4 / 6)


def test_a_crash_cuts_a_frame_short():
    first = finished(star(1), **STEADY).frames().to_pylist()[0]
    crash = fault("crash", [1], at_s=(first["start_us"] + 100) / 1e6)
    (cut,) = finished(star(1), fault=[crash], **STEADY).frames().to_pylist()
    assert (cut["end_us"] - cut["start_us"], cut["fate"]) == (100, "fault")


def test_a_node_that_boots_again_has_a_new_clock_and_new_draws():
    class Tells(Mac):
        def setup(self):
            self.node.print(self.node.now, self.node.random())

    net = finished(star(1), Tells, fault=[fault("crash", [1], **SPAN)], **STEADY)
    first, second = (each.split() for each in net.console(1))
    assert int(second[0]) != int(first[0]) + 4_000_000 and first[1] != second[1]


def test_a_dead_relay_costs_the_packets_behind_it():
    summary = under(fault("crash", [1], **SPAN), levels=line(3), routing__policy="static")
    assert summary["per_node"][2]["dropped"] == {"retries-spent": 20}
    assert summary["per_node"][2]["frames"]["fault"] == 80


def test_a_frozen_node_keeps_what_its_buffer_holds():
    frozen = under(fault("freeze", [1], **SPAN))["per_node"][1]
    assert frozen["dropped"] == {"queue-full": 4}
    assert 1900 < frozen["delay_ms"]["p99"] < 2030


@pytest.mark.parametrize(
    ("absence", "generated"),
    [(fault("late-join", [1], at_s=2), 40), (fault("leave", [1], at_s=2), 20)],
)
def test_a_node_that_is_away_has_no_traffic(absence, generated):
    away = under(absence)["per_node"][1]
    assert away["generated"] == generated >= away["delivered"] >= generated - 1


@pytest.mark.parametrize("interference", [True, False])
def test_a_partition_stops_frames_and_maybe_their_power(interference):
    wall = fault("partition", [1], interference=interference)
    cut_off, other = under(wall, traffic__model="saturated", duration_s=1)["per_node"][1:]
    assert cut_off["delivered"] == 0
    assert (other["delivered"] < 120) == interference


def test_frame_loss_and_ack_loss():
    lossy = under(fault("frame-loss", [0], probability=0.5), duration_s=40)
    assert lossy["delivery_ratio"] == pytest.approx(1 - 0.5**4, abs=0.03)
    deaf = under(fault("ack-loss", [1], probability=1.0), levels=star(1))
    assert deaf["frames_sent"] >= 4 * deaf["delivered"] - 3 and deaf["delivered"] >= 59
    assert (deaf["duplicates"], deaf["dropped"]) == (0, {})


def test_a_stuck_radio_keeps_its_neighbours_channel_busy():
    assert under(fault("stuck", [1], **SPAN))["per_node"][2]["dropped"] == {
        "channel-never-clear": 20
    }


@pytest.mark.parametrize(("factor", "generated"), [(3.0, 100), (0.0, 40)])
def test_a_surge(factor, generated):
    counts = [
        row["generated"] for row in under(fault("surge", [1], factor=factor, **SPAN))["per_node"]
    ]
    assert counts == [0, generated, 60]


def test_a_jammer_covers_its_channels_for_its_share_of_the_time():
    def ratio(**keys):
        jammer = fault("jammer", [0], power_dbm=-40.0, **keys)
        summary = under(jammer, levels=star(1), mac__policy="aloha", duration_s=100)
        assert set(summary["dropped"]) <= {"fault"}
        return summary["delivery_ratio"]

    assert ratio(channels=[11]) == 0 and ratio(channels=[12, 26]) > 0.99
    assert ratio(duty=0.3, burst_ms=100.0) == pytest.approx(0.7, abs=0.06)


class Ticks(Mac):
    async def run(self):
        start = self.node.now
        for second in range(1, 4):
            await self.node.sleep_until(start + second * 10**6)
            await self.node.send(b"tick")


@pytest.mark.parametrize(
    ("clock_fault", "times_us"),
    [
        (fault("clock-drift", [1], ppm=1000.0, at_s=1, until_s=2), [10**6, 1_999_001, 2_999_000]),
        (fault("clock-jump", [1], by_ms=-20.0, at_s=1.5), [10**6, 2_020_000, 3_020_000]),
        (fault("clock-jump", [1], by_ms=700.0, at_s=1.5), [10**6, 1_500_000, 2_300_000]),
    ],
)
def test_timers_follow_the_clock(clock_fault, times_us):
    frames = finished(star(1), Ticks, fault=[clock_fault], duration_s=4).frames().to_pylist()
    assert [row["start_us"] - 192 for row in frames if row["sender"] == "1"] == times_us


def test_clocks_drift_within_the_limit():
    frames = finished(star(19), Ticks, nodes__drift_ppm=40, duration_s=1.5).frames()
    errors = [start - 192 - 10**6 for start in frames["start_us"].to_pylist()]
    assert -40 <= min(errors) < -25 and 25 < max(errors) <= 41


def test_a_fault_that_touches_nobody_leaves_drifting_clocks_alone():
    idle = [fault("jammer", channels=[26], at_s=at_s / 7) for at_s in range(1, 20)]
    drifting = {"nodes__drift_ppm": 5000}
    assert under(*idle, **drifting)["digest"] == under(**drifting)["digest"]


def test_a_stuck_carrier_is_on_the_channel_in_use_and_is_charged_as_sending():
    class Elsewhere(Mac):
        async def run(self):
            node = self.node
            if node.address == 1:
                node.listen_in(Windows(node.now, 1000, (20,), 10_000))
                return
            await node.sleep(3_000_000)
            node.print([(await node.assess(channel)).busy for channel in (11, 20)])

    keys = {"duration_s": 6, "traffic__model": "none", "fault": [fault("stuck", [1], **SPAN)]}
    net = finished(star(1), Elsewhere, **keys)
    assert net.console(0) == ["[False, True]"]
    stuck = net.summary()["per_node"][1]
    assert stuck["duty_cycle"] == pytest.approx((2 + 4 / 10) / 6)
    assert stuck["energy_by_state"] == pytest.approx(
        {"sending": 2 * 57.42, "listening": 0.4 * 62, "waking": 400 * 0.012, "sleeping": 3.6 * 1.4}
    )


@pytest.mark.parametrize("ppm", [100_000, -100_000])
def test_a_radios_time_is_true_time_whatever_its_clock_shows(ppm):
    class TenthOfTheTime(Mac):
        def setup(self):
            self.node.listen_in(Windows(self.node.now, 1000, (11,), 10_000))

    net = finished(star(1), TenthOfTheTime, fault=[fault("clock-drift", [1], ppm=ppm)], **STEADY)
    assert net.summary()["per_node"][1]["duty_cycle"] == pytest.approx(0.1, abs=2e-4)


def test_the_emulators_work_grows_in_proportion_to_the_faults():
    def calls(count):
        kinds = itertools.cycle(["jammer", "frame-loss", "surge", "freeze", "stuck", "clock-drift"])
        faults = [fault(next(kinds), [1], at_s=n / 20, until_s=n / 20 + 0.02) for n in range(count)]
        faults += [fault("clock-jump", [1], at_s=n / 20, by_ms=1.0) for n in range(count)]
        net = network(star(2), fault=faults, **STEADY | {"duration_s": count / 20})
        with cProfile.Profile() as profile:
            net.run()
        return sum(each.callcount for each in profile.getstats())

    assert calls(240) < 4.4 * calls(60)


@given(st.lists(st.tuples(st.integers(0, 20), st.none() | st.integers(1, 9))), st.integers(0, 30))
def test_a_timeline_answers_as_going_through_every_span_does(lengths, tick):
    spans = [(start, length and start + length) for start, length in lengths]
    timeline = Timeline((span, number) for number, span in enumerate(spans))

    def within(start, end):
        return [n for n, (on, off) in enumerate(spans) if on < end and (off or 99) > start]

    assert timeline.at(tick) == within(tick, tick + 1)
    assert timeline.during(tick, tick + 4) == within(tick, tick + 4)
    later = [edge for span in spans for edge in span if (edge or 0) > tick]
    assert timeline.next_edge(tick) == min(later, default=None)


def test_a_frame_that_a_crash_cuts_is_cut_in_the_capture():
    def captured(name, *faults):
        keys = STEADY | {"duration_s": 0.11, "fault": list(faults), "mac__policy": "aloha"}
        with Network(nodes_scenario(star(1), **keys), out=name, pcap=True) as net:
            net.run()
        return net.frames()["start_us"][0].as_py(), Path(name, CAPTURE_FILE).read_bytes()

    start_us, whole = captured("whole")
    frame = whole[whole.index(b"\x41\x98\x00\xcd\xab") :][:111]
    cut = captured("cut", fault("crash", [1], at_s=(start_us + (6 + 10) * 32) / 1e6))[1]
    assert has_good_fcs(frame) and frame[:10] in cut and frame[:13] not in cut
