"""What the live page and the message log are told of the real air."""

import json
from pathlib import Path

import pytest

from air_interface.slotted.messages import Wake
from spatial_csma.debugging.probes import Probes
from spatial_csma.running import execute, summarise
from tests.support.simulation import TRIANGLE, records_of, scenario_of
from tests.support.watched import Watched, measured

NO_ORACLE = {"mac.policy": "sensing", "channel.control": "faded", "channel.knowledge": "none"}


def test_the_page_shows_the_frames_that_agents_were_told_of():
    scenario = scenario_of(TRIANGLE, slots=9, traffic__rate=0.9, **NO_ORACLE)
    told = []

    def spy(requests, _):
        wakes = {link: wake for link, wake in requests.items() if isinstance(wake, Wake)}
        told.extend((link, heard) for link, wake in wakes.items() for heard in wake.heard)

    assert all(record.heard is None for record in records_of(scenario, spy))
    watched, shown = Watched(scenario), []
    watched.session.set_paused(True)
    for _ in range(9):
        timeline = watched.step(1)["timeline"]
        sent = {(f["mini_slot"], f["sender"], f["end"]): f["data"] for f in timeline["frames"]}
        for got in timeline["decoded"]:
            frame = got["mini_slot"], got["sender"], got["end"]
            shown.append((got["link"], *frame, got["power_dbm"], bytes.fromhex(sent[frame])))
    assert shown
    assert sorted(shown) == sorted(
        (link, heard.mini_slot, heard.sender, heard.end, heard.power_dbm, heard.data)
        for link, heard in told
        if heard.outcome == "frame"
    )


@pytest.mark.parametrize("warm_up", [0, 25])
def test_the_bar_agrees_with_the_summary(warm_up):
    scenario = measured(slots=40, warm_up=warm_up, radio__preset="802.15.4", **NO_ORACLE)
    state, summary = Watched(scenario).step(40), summarise(scenario)
    shown = state["energy"]
    bar, units = state["airtime"], summary["airtime"]
    assert bar["throughput_kbit_s"] == pytest.approx(units["throughput_kbit_s"])
    assert bar["mean_delay_ms"] == pytest.approx(units["delay_ms"]["mean"])
    by_link = [link["energy"]["energy_mj"] for link in summary["per_link"]]
    assert shown.pop("by_link_mj") == pytest.approx(by_link)
    assert shown == pytest.approx(summary["energy"])
    assert 0 < shown["control_mj"] < shown["energy_mj"]


def test_the_log_shows_bytes_in_hex_ends_powers_and_sleep():
    scenario = scenario_of(slots=20, **NO_ORACLE)
    execute(scenario, "inproc", out="out", probes=Probes(log_links=("0",)))
    records = records_of(scenario)
    log = Path("out/messages.log").read_text()
    lines = log.splitlines()
    asleep = [f"slot {record.slot}  link 0  sleeps" for record in records if 0 in record.asleep]
    assert [line for line in lines if "{" not in line] == asleep != []
    messages = [json.loads(line[line.index("{") :]) for line in lines if "{" in line]
    sends = [send for message in messages for send in message.get("sends", ())]
    assert [(send["data"], send.get("end", "transmitter")) for send in sends] == [
        (f.data.hex(" "), f.end) for record in records for f in record.frames if f.sender == 0
    ]
    for text in ('"end": "receiver"', '"power_dbm"', '"ack_power_dbm"', '"on_arrival": true'):
        assert text in log
