import re
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from spatial_csma import load_result, run
from spatial_csma.air import write_report
from spatial_csma.slotted.report.links import content_of
from spatial_csma.slotted.results import prediction
from spatial_csma.slotted.results.summary import LinkSummary
from tests.support.reports import settings_that_differ
from tests.support.simulation import TRIANGLE, fault, policy_file, scenario_of

pytestmark = pytest.mark.report


def test_a_report_stands_alone_and_its_command_repeats_the_run(cli):
    scenario = scenario_of(slots=300, fault=[fault("crash", [3], at=100, until=150)])
    result = run(scenario, runtime="inproc", out="run")
    page = Path("run/report.html").read_text()
    assert all(url.startswith("data:") for url in re.findall(r'(?:src|href)="(.*?)"', page))
    for text in ("Fairness", "Success probability", "Dropped: crash", "crash of 3, 100 to 150"):
        assert text in page
    command = re.search("<pre>spatial-csma (.*)</pre>", page)[1].replace("scenario", "run/scenario")
    assert cli.json(*command.split())["digest"] == result.summary["digest"]


def success_of(result):
    """As it is stored, which has None where theory has NaN."""
    stored = result.resolved.success
    shares = np.array([stored.predicted, stored.measured], float)
    return SimpleNamespace(predicted=shares[0], measured=shares[1], method=stored.method)


def test_the_prediction_matches_what_was_measured():
    success = success_of(run(scenario_of(slots=30_000), runtime="kernel"))
    assert success.measured == pytest.approx(success.predicted, abs=0.02)
    assert success.predicted.min() < 0.6 < 0.9 < success.predicted.max()


def always_sending(slots, **overrides):
    eager = policy_file("async def control_slot(self, radio): radio.decide(True)")
    scenario = scenario_of(slots=slots, mac__policy=eager, channel__interference="all", **overrides)
    return run(scenario, runtime="inproc")


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr("spatial_csma.running.write_report", lambda *_: None)


def test_the_prediction_follows_the_site_in_its_own_time(no_page):
    """With no fading it is exact. A slot lasts 4.48 ms, so b is near a from slot 45 on."""
    Path("levels.csv").write_text(
        "time,src,dst,rssi\n0,a,A,-60\n0,b,B,-60\n0,b,A,-90\n0.2,b,A,-50\n"
    )
    site = {"channel__measurements": "levels.csv", "channel__follow_time": True}
    Path("links.csv").write_text("tx,rx\na,A\nb,B\n")
    result = always_sending(
        100, **site, layout__file="links.csv", radio__preset="802.15.4", channel__fading="none"
    )
    success = success_of(result)
    assert success.predicted.tolist() == success.measured.tolist()
    assert 0.1 < success.predicted[0] < 0.5 < success.predicted[1]


def test_the_prediction_follows_motion_in_a_sample_of_slots(no_page, monkeypatch):
    monkeypatch.setattr(prediction, "_MOST_MOMENTS", 100)
    walk = {"layout__mobility": "random-waypoint", "timing__slot_ms": 200}
    success = success_of(always_sending(300, **walk, channel__fading="none"))
    assert "over 100 slots" in success.method
    assert success.predicted.tolist() == success.measured.tolist()
    assert ((success.predicted > 0) & (success.predicted < 1)).any()


def test_frames_for_one_receiver_are_left_out_of_the_prediction(no_page):
    """c cannot receive while d sends from its receiver's radio."""
    Path("star.csv").write_text(
        "id,x,y,rx_x,rx_y\na,1,0,0,0\nb,-1,0,0,0\nc,900,0,901,0\nd,901,0,901,0.001\n"
    )
    success = success_of(always_sending(20, layout__file="star.csv"))
    for figures in (success.predicted, success.measured):
        assert figures == pytest.approx([np.nan, np.nan, 0, 1], abs=1e-3, nan_ok=True)


def test_a_large_moving_site_gets_a_reason_and_no_prediction():
    site = {"layout__links": 400, "channel__interference": "all"}
    assert prediction.why_not(scenario_of(**site).world) is None
    moving = scenario_of(**site, layout__mobility="random-waypoint")
    assert "too large" in prediction.why_not(moving.world)


def test_a_measured_site_is_no_map_and_has_engineers_units():
    Path("levels.csv").write_text("src,dst,rssi\n<q>,A,-60\nb,B,-60\nb,A,-80\n")
    site = {"channel__measurements": "levels.csv", "radio__preset": "802.15.4"}
    result = run(scenario_of(slots=20, fault=[fault("jammer")], **site), runtime="inproc")
    page = (result.path / "report.html").read_text()
    for text in ("no map", "A ring marks", "<dd>13.12</dd>", "<dd>65.85</dd>", "not charged"):
        assert text in page
    assert "<q>" not in page


def test_fairness_is_jains_index():
    counts = (10, 10), (10, 0), (0, 0)
    links = [SimpleNamespace(arrived=arrived, delivered=done) for arrived, done in counts]
    assert LinkSummary.fairness.fget(SimpleNamespace(per_link=links, saturated=False)) == 0.5


def test_a_comparison_exports_plots_and_tables(cli):
    for name, rate in (("a", 0.1), ("b", 0.3)):
        run(scenario_of(slots=100, traffic__rate=rate), runtime="inproc", out=name)
    assert cli.run("report", "a", "b", "--out=both").returncode == 0
    assert pd.read_csv("both/settings.csv").values.tolist() == [["traffic.rate", 0.1, 0.3]]
    assert Path("both/queue-over-time.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in Path("both/queue-by-link.svg").read_text()


def test_names_stay_text_and_stored_code_is_not_run():
    Path("odd.csv").write_text(
        'id,x,y\n=1+1,0,0\n<script>$\\x$,1,0\n"日本",0,1\n', encoding="utf-8"
    )
    mine = policy_file("async def control_slot(self, radio): pass")
    run(scenario_of(slots=1, layout__file="odd.csv", mac__policy=mine), runtime="inproc", out="run")
    Path("run/mine.py").write_text("open('ran', 'w')")
    write_report([load_result("run")], Path(), export=True)
    assert "<script>" not in Path("report.html").read_text()
    assert pd.read_csv("links.csv").Link.tolist() == ["'=1+1", "<script>$\\x$", "日本"]
    assert not Path("ran").exists()


def test_a_run_with_no_traffic_has_a_report():
    result = run(scenario_of(TRIANGLE[:1], slots=1, traffic__rate=0), runtime="inproc")
    assert "Throughput" in (result.path / "report.html").read_text()


@pytest.mark.parametrize(
    ("key", "text", "change"),
    [
        ("channel.measurements", "src,dst,rssi\na,b,-60\n", ("-60", "-61")),
        ("layout.mobility", "0 1 1 9 5 5\n0 3 3 9 7 7\n", ("7 7", "7 8")),
    ],
)
def test_a_comparison_sees_site_files_and_the_radio(no_page, key, text, change):
    results = []
    for stored, power in ((text, 0), (text, 0), (text.replace(*change), -3)):
        Path("site.txt").write_text(stored)
        scenario = scenario_of(slots=1, **{key: "site.txt", "radio.tx_power_dbm": power})
        results.append(run(scenario, runtime="inproc"))
    assert settings_that_differ(results[:2]) == {}
    assert set(settings_that_differ(results[1:])) == {key, "radio.tx_power_dbm"}


def test_energy_and_the_air_alone_and_beside_a_run_that_has_no_energy():
    """The last link has no packets, so it sleeps throughout."""
    air = {"mac.policy": "sensing", "channel.control": "faded", "channel.knowledge": "none"}
    keys = {"radio.preset": "802.15.4", "traffic.rate": [0.5, 0.5, 0.0]}
    new = run(scenario_of(TRIANGLE, slots=30, **air, **keys), runtime="inproc", out="new")
    page = Path("new/report.html").read_text()
    mj = new.summary["energy"]["mj_per_packet"]
    for text in ("faded control, no knowledge", f"packet)</dt><dd>{mj:.2f}</dd>"):
        assert text in page
    rows = next(t.rows for t in content_of([new]).tables if t.name == "energy-by-link")
    spent = [link["energy"]["energy_mj"] for link in new.summary["per_link"]]
    assert [row["Energy (mJ)"] for row in rows] == spent
    assert (rows[2]["Radio on (ms)"], rows[2]["Energy (mJ per packet)"]) == (0, None)

    old = load_result(shutil.copytree("new", "old"))
    for figures in (old.summary, *old.summary["per_link"]):
        del figures["energy"]
    old.summary["energy"] = None
    old.summary["airtime"]["note"] = "asks were free"
    both = content_of([replace(old), new])  # a copy reads the edited summary anew
    side_by_side = {row[""]: (row["old"], row["new"]) for row in both.tables[0].rows}
    assert side_by_side["Energy (mJ per packet)"] == (None, mj)
    assert side_by_side["Air"][1] == "faded control, no knowledge"
    assert "of old: asks were free. Airtime of new: all control" in both.tables[0].caption
    assert "energy-by-link" in [plot.name for plot in both.plots]


def test_a_report_can_be_left_out(cli):
    crash = '--set=fault=[{kind="crash", links=["1"], at=5}]'
    keys = "--runtime=inproc", "--slots=20", "--baseline", crash
    cli.json("run", *keys, "--no-report", "--out=run")
    assert Path("run/baseline/summary.json").exists()
    assert list(Path("run").rglob("report.html")) == []
