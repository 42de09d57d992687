import pytest

from spatial_csma import run
from spatial_csma.report import content
from tests.support.simulation import TRIANGLE, fault, scenario_of


def axes_of(report, name):
    (plot,) = [plot for plot in report.plots if plot.name == name]
    return plot.figure.axes[0]


@pytest.fixture
def crashed():
    faults = [fault("crash", ["1"], at=20, until=40), fault("surge", at=70, until=90, factor=2)]
    return run(scenario_of(TRIANGLE, slots=100, fault=faults), runtime="inproc", baseline=True)


def test_time_plots_have_the_baseline_and_name_each_band(crashed):
    axes = axes_of(content.of_run(crashed), "queue-over-time")
    assert [line.get_label() for line in axes.lines] == ["run", "without faults"]
    assert [text.get_text().strip() for text in axes.texts] == ["crash", "surge"]
    x, y = axes_of(content.of_run(crashed), "delay-distribution").lines[0].get_data()
    assert x[y.searchsorted(0.5)] == crashed.summary["delay"]["p50"]
    assert y[-1] == 1


def test_equal_runs_hide_nothing_of_each_other(crashed):
    report = content.of_comparison([crashed, crashed])
    assert not [plot for plot in report.plots if "energy" in plot.name]
    one, other = axes_of(report, "queue-by-link").lines
    assert one.get_ydata().tolist() == other.get_ydata().tolist()
    assert (other.get_xdata() - one.get_xdata()).min() > 0.2
    assert len(axes_of(report, "queue-over-time").texts) == 2
