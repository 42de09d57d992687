"""At the size of a journal's column, no words overlap and every panel can be read."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from matplotlib.path import Path as Line
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from spatial_csma import plotting, run
from spatial_csma.cli import main
from tests.support.node_files import scenario_file
from tests.support.nodes import fault, line, nodes_scenario

COLUMN = "--size=8.8x6cm"
ORCHARD = Path(__file__).parents[2] / "examples/nodes/orchard.toml"


@pytest.fixture
def exported(monkeypatch):
    """Exports a folder, and returns these figures as they were saved."""

    def export(folder, size, *names):
        figures, save = {}, plotting.save

        def keep(figure, out, name):
            if name in names:
                save(figure, out, name)
                figure.draw_without_rendering()
                figures[name] = figure

        monkeypatch.setattr(plotting, "save", keep)
        monkeypatch.setattr("spatial_csma.report.page._render", lambda _: "")
        assert main(["report", folder, size, "--out=figures"]) == 0
        return [figures[name] for name in names]

    return export


def names_in(axes):
    return {
        each.get_text(): Text.get_window_extent(each) for each in axes.texts if each.get_visible()
    }


def assert_readable(figure):
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    assert min(axes.bbox.height for axes in panels) / figure.dpi * 2.54 >= 1.9
    assert figure.get_figwidth() * 2.54 == pytest.approx(8.8)
    words = [*figure.texts, *figure.legends]
    for axes in figure.axes:
        titles = [each for each in axes.get_children() if type(each) is Text]
        words += [each for each in (*titles, axes.xaxis.label, axes.yaxis.label) if each.get_text()]
    boxes = [each.get_window_extent() for each in words]
    for one, other in itertools.combinations(boxes + [axes.bbox for axes in figure.axes], 2):
        assert not one.fully_overlaps(other)
    for axes in panels:
        for one, other in itertools.combinations(names_in(axes).values(), 2):
            assert not one.fully_overlaps(other)


@pytest.mark.report
def test_a_sweep_of_a_fault_grows_until_its_panels_can_be_read(cli, exported):
    faults = [fault("jammer", at_s=2, until_s=3), fault("crash", ["1"], at_s=2.5, until_s=3.5)]
    keys = {"duration_s": 6, "traffic__interval_s": 0.05, "routing__policy": "static"}
    file = scenario_file(nodes_scenario(line(3), fault=faults, **keys))
    sweep = ["sweep", file, "--vary=fault.1.duty=0.2,0.8", "--seeds=1", "--out=out"]
    assert cli.run(*sweep, "--no-report").returncode == 0
    cost, timeline, single = exported("out", COLUMN, "fault1", "timeline", "delivery_ratio")
    for figure in (cost, timeline, single):
        assert_readable(figure)
    assert len(cost.axes) >= 3
    assert single.get_figheight() * 2.54 == pytest.approx(6)
    assert single.axes[0].get_xlabel() == "Fault 1 (jammer): share of time on"


def test_twenty_long_names_cover_neither_each_other_nor_a_node(exported):
    sides, rooms = ("north", "south", "east", "west"), ("boiler", "cold", "dock", "roof", "cellar")
    names = [f"{side}-{room}-temperature-sensor" for side in sides for room in rooms]
    places = np.random.default_rng(1).uniform(0, 100, (20, 2))
    rows = [f"{name},{x},{y}" for name, (x, y) in zip(names, places, strict=True)]
    Path("hall.csv").write_text("\n".join(["id,x,y", *rows]))
    crashes = [fault("crash", [name], at_s=1) for name in names[6:7]]
    scenario = {"nodes": {"file": "hall.csv"}, "duration_s": 4, "traffic": {"interval_s": 0.5}}
    run(scenario | {"fault": crashes}, runtime="inproc", out="run")
    routes, by_node = exported("run", COLUMN, "routes", "delivery-by-node")
    assert_readable(routes)
    assert_readable(by_node)
    axes = routes.axes[0]
    shown = names_in(axes)
    assert len(shown) >= 5
    assert next(iter(shown)).startswith("south-cold")
    for box in shown.values():
        assert not box.count_contains(axes.transData.transform(places))


def test_no_hop_and_no_outline_strikes_through_a_name(exported):
    assert (
        main(["run", str(ORCHARD), "--runtime=inproc", "--set=traffic.interval_s=60", "--out=run"])
        == 0
    )
    (routes,) = exported("run", "--size=20x7cm", "routes")
    axes = routes.axes[0]
    hops = [Line(axes.transData.transform(ends)) for ends in axes.collections[0].get_segments()]
    (sink,) = [each.get_window_extent() for each in axes.lines if each.get_label() == "sink"]
    assert (len(names_in(axes)), len(hops)) == (11, 10)
    for box in names_in(axes).values():
        assert not any(hop.intersects_bbox(box, filled=False) for hop in hops)
        assert Bbox.intersection(box, sink) is None
