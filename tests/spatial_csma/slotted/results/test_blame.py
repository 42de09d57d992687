"""What the terminal says of faults, frames and loads."""

import pytest

from spatial_csma import InputError, load_scenario, run
from spatial_csma.results.faults import find_overlaps
from spatial_csma.running import summarise
from spatial_csma.slotted.results.summary import LinkSummary
from spatial_csma.slotted.results.terminal import print_summary
from tests.support.simulation import TRIANGLE, fault, row_of, scenario_of

RADIO = {"radio__preset": "802.15.4", "slots": 40}


def growing(**keys):
    jammer = fault("jammer", [0], power=1e4, at=300, until=500)
    scenario = scenario_of(row_of(1), slots=600, mac__policy="aloha", fault=[jammer], **keys)
    (found,) = (w for w in summarise(scenario)["warnings"] if w["kind"] == "growing-queue")
    return found["slot"], found["message"]


def test_a_queue_is_blamed_on_a_fault_only_if_it_was_steady_without():
    slot, message = growing(traffic__rate=0.6)
    assert (slot, "cause is fault[1] (jammer)" in message) == (300, True)
    slot, message = growing(traffic__rate=1.6, traffic__model="poisson")
    assert (slot, "cause is the load" in message) == (150, True)


def test_faults_overlap_by_their_phases_and_not_only_their_own_times():
    assert find_overlaps([(0, 10, 20, 30), (25, 28, 31, 34), (20, 40, 60, 80)]) == [[2], [], [2]]


def test_the_terminal_names_overlaps_covered_links_frame_loss_and_the_window(capsys):
    faults = [fault("ack-loss", [0], probability=1.0, at=10), fault("surge", at=20)]
    summary = run(
        scenario_of(row_of(2, spacing=9), slots=40, fault=faults), runtime="inproc"
    ).summary
    assert [(each["covers"], each["overlaps"]) for each in summary["faults"]] == [
        (["0"], [2]),
        (None, [1]),
    ]
    print_summary(LinkSummary.from_dict(summary))
    said, link = capsys.readouterr().out, summary["per_link"][0]
    assert "Fault 1 covers link 0; it overlaps fault 2" in said
    assert f"at worst {1 - link['acked'] / link['sent']:.1%}, on link 0" in said
    assert "the whole run, but mean queues only its second half, from slot 20 on" in said


@pytest.mark.parametrize("runtime", ["inproc", "kernel"])
def test_packets_per_second_are_a_rate_in_the_macs_own_slots(runtime):
    timed = summarise(scenario_of(TRIANGLE, **RADIO, traffic__packets_per_s=[10, 20, 50]), runtime)
    rates = [each * timed["slot_ms"] / 1000 for each in (10, 20, 50)]
    assert (
        timed["digest"] == summarise(scenario_of(TRIANGLE, **RADIO, traffic__rate=rates))["digest"]
    )
    with pytest.raises(InputError, match=r"at most 76\.22 per second in slots of 13\.12 ms"):
        summarise(scenario_of(TRIANGLE, **RADIO, traffic__packets_per_s=100), runtime)


def test_setting_a_rate_replaces_packets_per_second():
    timed = scenario_of(TRIANGLE, traffic__packets_per_s=3)
    assert timed.world.rates[0] == pytest.approx(0.3)
    assert load_scenario(timed, {"traffic.rate": 0.1}).world.rates[0] == 0.1
