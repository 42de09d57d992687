from itertools import chain
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatial_csma import run
from spatial_csma.charts.chart import Axis, Chart, Series
from spatial_csma.charts.layout import shapes_of, ticks_of
from spatial_csma.charts.shapes import HEIGHT, WIDTH, Text
from spatial_csma.charts.svg import svg_of
from spatial_csma.slotted.report import comparison, figures, one_run
from tests.support.simulation import TRIANGLE, fault, scenario_of


def chart_of(report, name):
    (plot,) = [plot for plot in report.plots if plot.name == name]
    return plot.chart


def words_of(chart):
    drawing = ElementTree.fromstring(svg_of(shapes_of(chart)))
    return [text.text for text in drawing.iter("{http://www.w3.org/2000/svg}text")]


@pytest.fixture
def crashed():
    faults = [fault("crash", ["1"], at=20, until=40), fault("surge", at=70, until=90, factor=2)]
    return run(scenario_of(TRIANGLE, slots=100, fault=faults), runtime="inproc", baseline=True)


def test_time_plots_have_the_baseline_and_name_each_band(crashed):
    words = words_of(chart_of(one_run.content_of(crashed), "queue-over-time"))
    assert words[-4:] == ["run", "without faults", "crash", "surge"]
    line = chart_of(one_run.content_of(crashed), "delay-distribution").series[-1]
    assert line.x[line.y.searchsorted(0.5)] == crashed.summary["delay"]["p50"]
    assert line.y[-1] == 1


def test_equal_runs_hide_nothing_of_each_other(crashed):
    report = comparison.content_of([crashed, crashed])
    assert not [plot for plot in report.plots if "energy" in plot.name]
    one, other = chart_of(report, "queue-by-link").legend
    assert one.y.tolist() == other.y.tolist()
    assert (other.x - one.x).min() > 0.2
    assert len(chart_of(report, "queue-over-time").bands) == 2


@given(st.floats(-1e7, 1e7), st.floats(1e-3, 1e9), st.booleans())
def test_ticks_are_few_distinct_and_say_where_they_stand(low, span, whole):
    ticks = ticks_of(Axis("", low, low + span, whole))
    assert (0 if whole else 2) <= len(ticks) <= 7
    for value, text in ticks:
        assert low - span * 1e-5 <= value <= low + span * (1 + 1e-5)
        said = float(text.replace(",", "").replace("\N{MINUS SIGN}", "-"))
        assert said == pytest.approx(value, abs=span * 1e-5)


@given(st.lists(st.tuples(st.text(), st.none() | st.floats(0, 1e9)), min_size=1, max_size=30))
def test_any_names_and_values_stay_text_and_on_the_page(links):
    ids, values = zip(*links, strict=True)
    chart = figures.by_link(ids, {"<b>&": values, "$x$": values}, "Slots")
    assert {"<b>&", "$x$"} <= set(words_of(chart))
    for shape in shapes_of(chart):
        points = [(shape.x, shape.y)] if isinstance(shape, Text) else [*chain(*shape[0])]
        assert all(0 <= x <= WIDTH and 0 <= y <= HEIGHT for x, y in points)


def test_a_map_has_one_scale_and_keeps_the_earlier_of_two_names_that_overlap():
    square = Series(np.array([0.0, 4, 4]), np.array([0.0, 0, 4]), "#123456", 1)
    names = [(0, 0, "first"), (0.01, 0, "second"), (4, 4, "third")]
    chart = Chart(Axis("", -1, 5), Axis("", -1, 5), [square], names=names, is_map=True)
    (drawn,) = [s for s in shapes_of(chart) if getattr(s, "colour", "") == square.colour]
    across, up = np.diff(drawn.lines[0], axis=0)
    assert across[0] == pytest.approx(-up[1])
    assert words_of(chart)[-2:] == ["first", "third"]
