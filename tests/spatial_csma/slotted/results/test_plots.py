import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from spatial_csma import plotting, run
from spatial_csma.report import charts, site_map
from spatial_csma.report.content import Plot
from spatial_csma.results.resolved import Resolved
from spatial_csma.slotted.report.links import content_of
from tests.support.reports import chart_of, drawn
from tests.support.simulation import TRIANGLE, fault, scenario_of


@pytest.fixture
def crashed():
    faults = [fault("crash", ["1"], at=20, until=40), fault("surge", at=70, until=90, factor=2)]
    return run(scenario_of(TRIANGLE, slots=100, fault=faults), runtime="inproc", baseline=True)


def test_time_plots_have_the_baseline_and_name_each_band(crashed):
    report = content_of([crashed])
    assert chart_of(report, "queue-over-time")[1][-4:] == [
        "crash of 1",
        "surge",
        "with faults",
        "without faults",
    ]
    delays, shares = chart_of(report, "delay-distribution")[0].lines[0].get_data()
    assert delays[shares.searchsorted(0.5)] == crashed.summary["delay"]["p50"]
    assert shares[-1] == 1


def test_equal_runs_hide_nothing_of_each_other(crashed):
    report = content_of([crashed, crashed])
    assert not [plot for plot in report.plots if "energy" in plot.name]
    one, other = chart_of(report, "queue-by-link")[0].lines
    assert one.get_ydata().tolist() == other.get_ydata().tolist()
    assert (other.get_xdata() - one.get_xdata()).min() > 0.2
    assert len(chart_of(report, "queue-over-time")[0].patches) == 2


@settings(max_examples=8)
@given(st.lists(st.tuples(st.text(), st.none() | st.floats(0, 1e9)), min_size=1, max_size=30))
@example([("\x00\n\udc80", None), ("日本" * 40, 1e9), ("$\\x$", 0)])
@example([("日本" * 40, 1e9), *((f"link {n}", 1e9) for n in range(20))])
def test_any_names_and_values_stay_text_and_on_the_page(links):
    ids, values = zip(*links, strict=True)
    series = {"<b>&": values, "$x$": values, "_a": values}
    label = "Throughput (packets per slot)"
    axes, words = drawn(
        Plot("", "", "", lambda axes: charts.by_member(axes, ids, series, "Link", label))
    )
    assert set(series) <= set(words)
    with plotting.styled():
        ink, page = axes.figure.get_tightbbox(), axes.figure.bbox_inches.padded(0.02)
    assert page.count_contains(ink.corners()) == 4


def test_a_map_has_one_scale_and_of_names_that_have_no_room_keeps_those_of_the_higher_values():
    points, ids = [[0, 0]] * 7 + [[4, 1]], [*"abcdefg", "far"]
    site = Resolved(keys={"fault": []}, checksums={}, points=points, placed_by="position")

    def draw(axes):
        site_map.members(axes, ids, site, np.array([1, 2, 3, 4, 5, 6, 7, 0]), "Queue", 40)

    axes, words = drawn(Plot("", "", "", draw))
    across, up = np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert across == pytest.approx(up, rel=0.01)
    assert {"g", "f", "far"} <= set(words)
    assert not {"a", "b", "c"} & set(words)


def test_the_warm_up_does_not_set_the_axis():
    def draw(axes):
        charts.over_time(axes, {"run": ([1, 2, 3, 4, 5], [900, 800, 400, 10, 5])}, "s", "ms", 2.8)

    assert 10 < drawn(Plot("", "", "", draw))[0].get_ylim()[1] < 15
