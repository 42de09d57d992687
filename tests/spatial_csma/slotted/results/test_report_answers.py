"""What a report concludes, and the units and names in which it says so."""

import re
from pathlib import Path

import pytest

from spatial_csma import run
from spatial_csma.slotted.report.links import LinkReport, content_of
from tests.support.reports import chart_of, table_of
from tests.support.simulation import TRIANGLE, fault, scenario_of


def triangle(out=None, runtime="inproc", **keys):
    return run(scenario_of(TRIANGLE, **{"slots": 100} | keys), runtime=runtime, out=out)


@pytest.mark.parametrize(
    ("keys", "answer", "words"),
    [
        ({"traffic__rate": 0.05}, True, "It kept up"),
        (
            {"traffic__rate": [0.05, 1.0, 0.05]},
            False,
            "1 link had a growing queue.* Worst: link 1 ",
        ),
        ({"traffic__rate": 0.9, "traffic__buffer": 3}, False, "buffers overflowed"),
        ({"slots": 100}, None, "too short"),
        ({"traffic__model": "saturated"}, None, "saturated"),
        ({"traffic__rate": 0}, None, "No packet arrived in 4,000 slots"),
    ],
)
def test_the_verdict(keys, answer, words):
    report = LinkReport(triangle(runtime="kernel", **{"slots": 4000} | keys))
    assert report.kept_up() is answer
    assert re.search(words, report.verdict())
    report.summary.status = "running"
    assert not report.kept_up()


def test_faults_have_numbers_and_say_what_they_cover_and_overlap():
    faults = [fault("crash", ["1"], at=100, until=200), fault("surge", at=150, until=170, factor=2)]
    result = triangle(slots=400, fault=faults)
    table = table_of(content_of([result]), "faults")
    crash, stored = table.rows[0], result.summary["faults"][0]
    assert crash["Throughput during (packets/slot)"] == stored["during"]["throughput"]
    assert crash["Queue after (packets)"] == stored["after"]["mean_queue"]
    assert [row["Overlaps with"] for row in table.rows] == ["fault 2", "fault 1"]
    assert crash["Covers"] == "all links"
    assert "overlap" in table.caption


def test_unequal_slots_are_compared_in_kbit_s_and_ms_and_their_loads_are_pointed_out():
    runs = [triangle(f"run{ms}", radio__tx_power_dbm=0, timing__slot_ms=ms) for ms in (10, 25)]
    report = content_of(runs)
    axes, words = chart_of(report, "throughput-by-link")
    assert {"Throughput (kbit/s)", "timing.slot_ms = 10", "timing.slot_ms = 25"} <= set(words)
    for line, result in zip(axes.lines, runs, strict=True):
        expected = [link["throughput_kbit_s"] for link in result.summary["per_link"]]
        assert line.get_ydata() == pytest.approx(expected)
    assert [line.get_xdata()[-1] for line in chart_of(report, "queue-over-time")[0].lines] == [
        1,
        2.5,
    ]
    fast, slow = chart_of(report, "delay-distribution")[0].lines
    assert slow.get_xdata() == pytest.approx(2.5 * fast.get_xdata())
    offered = runs[1].summary["airtime"]["offered_kbit_s"]
    (warning,) = report.warnings
    assert "unequal loads, in kbit/s" in warning
    assert f"run25 {offered:.2f}" in warning
    assert content_of([runs[0], runs[0]]).warnings == []
    assert "Only some runs have a radio" in content_of([runs[0], triangle()]).warnings[-1]


def test_a_comparison_draws_each_layout_on_one_scale_if_they_differ():
    one, other = (run(scenario_of(slots=50, layout__links=n), runtime="inproc") for n in (3, 9))
    report = content_of([one, other])
    assert [plot.title for plot in report.plots[:2]] == [
        f"Layout: layout = {n} links" for n in (3, 9)
    ]
    dots = [chart_of(report, f"layout-{number}")[0].collections[0] for number in (1, 2)]
    assert [len(each.get_offsets()) for each in dots] == [3, 9]
    assert dots[0].get_clim() == dots[1].get_clim()
    assert content_of([one, one]).plots[0].name == "queue-over-time"


def test_an_empty_plot_says_why_and_a_full_one_does_not():
    idle, busy = (content_of([triangle(traffic__rate=rate)]) for rate in (0, 0.3))
    for name in ("throughput-over-time", "delay-distribution", "delay-by-link"):
        assert "No packet arrived." in chart_of(idle, name)[1]
    assert "No packet had to wait." in chart_of(idle, "queue-over-time")[1]
    assert "No packet had to wait." not in chart_of(busy, "queue-over-time")[1]


def test_each_mean_says_which_slots_it_covers():
    notes = [content_of([triangle(**keys)]).panels[0].caption for keys in ({}, {"warm_up": 20})]
    assert notes == [
        "The mean queue covers the second half of 100 slots, and the other figures all 100 slots.",
        "All figures cover slots 20 to 100.",
    ]


def test_long_names_can_be_told_apart():
    rows = [f"warehouse-sensor-0{n},{n},{3 * n}" for n in range(1, 7)]
    Path("hall.csv").write_text("\n".join(["id,x,y", *rows]))
    result = run(scenario_of(slots=50, layout__file="hall.csv"), runtime="inproc")
    report = content_of([result])
    assert {"…01", "…06", "Link (warehouse-sensor-…)"} <= set(chart_of(report, "delay-by-link")[1])
    assert {"…01", "…06"} <= set(chart_of(report, "layout")[1])
