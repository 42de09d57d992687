"""Puts together the report of one run, or the comparison of several, on any air."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from air_interface.errors import InputError
from spatial_csma.report import charts
from spatial_csma.report.content import Card, Content, Curve, Plot, Row, RunReport, Score, Table
from spatial_csma.report.differences import legends, those_that_differ
from spatial_csma.report.names import shortened, shown
from spatial_csma.results.faults import Fault, Phases, describe_overlaps, describe_target, phases_of
from spatial_csma.results.opening import open_result
from spatial_csma.results.result import BASELINE_FOLDER, Result
from spatial_csma.results.summary import Summary

Runs = Mapping[str, RunReport[Any]]
"""Runs by the name that a table or a key gives them."""

_EQUAL_LOADS = 1.05
_OVERLAPS = "Where faults overlap, a row also holds what the others did, and blames no one fault."


def assemble(kind: type[RunReport[Any]], results: Sequence[Result]) -> Content:
    if not results[1:]:
        return _of_one_run(kind(results[0]))
    names = [result.path.name for result in results]
    labels = (k if names.count(k) == 1 else f"{k} ({n})" for n, k in enumerate(names, 1))
    return _comparison({k: kind(each, results) for k, each in zip(labels, results, strict=True)})


def _of_one_run(run: RunReport[Any]) -> Content:
    alone = both = {"run": run}
    if run.summary.baseline:
        with contextlib.suppress(InputError):  # its folder may have been deleted
            baseline = open_result([run.result.air], run.result.path / BASELINE_FOLDER)
            both = {"with faults": run, "without faults": type(run)(baseline)}
    plots = [run.map(), *_over_time(both), *_delays(alone), *_by_member(alone)]
    plots += run.special_plots()
    tables = run.tables() + [
        Table(f"firmware-{number}", "Firmware", *footprint)
        for number, footprint in enumerate(run.summary.footprints(), 1)
    ]
    captions = {name: run.panel_caption(name) for name in run.summary.figure_table.panels}
    panels = [
        Card(name, caption, run.summary.headlines(name))
        for name, caption in captions.items()
        if caption
    ]
    return Content({run.result.path.name: run}, plots, tables, run.verdict(), panels)


def _comparison(runs: dict[str, RunReport[Any]]) -> Content:
    differences = those_that_differ([run.inputs() for run in runs.values()])
    names = dict(zip(runs, legends(list(runs), differences), strict=True))
    named = {names[label]: run for label, run in runs.items()}
    plots = _maps(named) + _over_time(named) + _delays(named)
    if len({run.result.ids for run in runs.values()}) == 1:
        plots += _by_member(named)
    caption, warnings = next(iter(runs.values())).remarks(runs)
    settings = [{"": key} | dict(zip(runs, row, strict=True)) for key, row in differences.items()]
    columns = {k: run.column() | {"Digest": run.summary.digest[:12]} for k, run in runs.items()}
    losses = _side_by_side({label: run.losses() for label, run in runs.items()}, 0)
    tables = [
        Table("figures", "Side by side", caption, _side_by_side(columns, None), shape="runs"),
        Table("losses", "Losses by cause", "", losses, shape="runs"),
        Table("settings", "Settings that differ", "", settings, exact=True, shape="runs"),
        fault_table(runs),
    ]
    return Content(runs, plots, tables, _verdict(runs), [], _unequal_loads(runs) + warnings, names)


def _side_by_side(columns: Mapping[str, Row], missing: int | None) -> list[Row]:
    """Returns a row for each key, with a cell for each run."""
    keys = dict.fromkeys(key for column in columns.values() for key in column)
    return [{"": key} | {k: each.get(key, missing) for k, each in columns.items()} for key in keys]


def _verdict(runs: Runs) -> str:
    labels: dict[str, list[str]] = defaultdict(list)
    for label, run in runs.items():
        for outcome in run.outcomes():
            labels[outcome].append(label)
    outcomes = " ".join(f"{words}: {', '.join(each)}." for words, each in labels.items())
    # Runs with the same frames can still differ in energy.
    are_same = len({run.summary.digest for run in runs.values()}) == 1
    least_values = 2 if are_same else 1
    best = [
        _name_best(dict(zip(runs, scores, strict=True)))
        for scores in zip(*(run.scores() for run in runs.values()), strict=True)
        if len({score.value for score in scores} - {None}) >= least_values
    ]
    if are_same:
        rest = " ".join(["The runs have one digest: every packet and frame was the same.", *best])
    elif best:
        rest = " ".join([*best, "Each is one run; a sweep gives margins of error."])
    else:
        rest = "None of the runs has a packet that counts."
    return f"{outcomes}\n{rest}".strip()


def _name_best(scores: Mapping[str, Score]) -> str:
    name, _, best_of, show = next(iter(scores.values()))
    values = {label: score.value for label, score in scores.items() if score.value is not None}
    best = show(best_of(values.values()))
    others = [value for value in values.values() if show(value) != best]
    if not others and len(values) == len(scores):
        return f"{name} is {best} in all."
    winners = ", ".join(label for label, value in values.items() if show(value) == best)
    against = f", against {show(best_of(others))} for the next" if others else ""
    return f"{name} is best in {winners}: {best}{against}."


def _unequal_loads(runs: Runs) -> list[str]:
    offered = {label: load for label, run in runs.items() if (load := run.load[0]) is not None}
    if not offered or max(offered.values()) <= _EQUAL_LOADS * min(offered.values()):
        return []
    loads = ", ".join(f"{label} {shown(load)}" for label, load in offered.items())
    return [
        f"The runs were offered unequal loads, in {next(iter(runs.values())).load[1]}: {loads}. "
        "So their figures do not tell which MAC is better."
    ]


def fault_table(runs: Runs) -> Table:
    """A run that stands alone has the label ""."""
    rows: list[Row] = []
    for label, run in runs.items():
        unit, factor = run.recovery_unit
        for number, fault in enumerate(run.summary.faults, 1):
            rest = {
                "Recovered": {True: "yes", False: "not yet", None: "not judged"}[fault.recovered],
                f"Recovery ({unit})": fault.recovery and factor * fault.recovery,
                **run.fault_cells(fault),
                "Number": number,
                "Overlaps with": describe_overlaps(fault.overlaps) or None,
            }
            name = f"{label}: {fault.name}" if label else fault.name
            rows.append({"Fault": name} | _phase_cells(run, fault) | rest)
            if baseline := fault.baseline:
                without = {"Fault": "the same seed without faults"} | _phase_cells(run, baseline)
                rows.append(without | dict.fromkeys(rest) | {"Number": number})
    caption = next(iter(runs.values())).fault_caption
    if any(row["Overlaps with"] for row in rows):
        caption += f" {_OVERLAPS}"
    return Table("faults", "Faults", caption, rows, shape="records")


def _phase_cells(run: RunReport[Any], owner: Fault | Phases[Any]) -> Row:
    return {
        heading.format(name): (value := getattr(phase, field, None)) and factor * value
        for heading, field, factor in run.fault_columns
        for name, phase in phases_of(owner).items()
    }


def _maps(runs: Runs) -> list[Plot]:
    """Draws each map once, unless all runs have the same one."""
    first: dict[Any, str] = {}
    for name, run in runs.items():
        first.setdefault(run.on_its_map(), name)
    if len(first) == 1:
        return []
    top = max(np.nan_to_num(runs[name].map_values()).max(initial=0) for name in first.values())
    maps = {name: runs[name].map(top) for name in first.values()}
    return [
        plot._replace(name=f"{plot.name}-{number}", title=f"{plot.title}: {name}", large=False)
        for number, (name, plot) in enumerate(maps.items(), 1)
    ]


def _over_time(runs: Runs) -> list[Plot]:
    first, warm_ups, ends = next(iter(runs.values())), set[float](), set[float]()
    kinds: dict[tuple[float, float], dict[str, None]] = defaultdict(dict)
    for run in runs.values():
        (warm_up, last), factor = run.warm_up_and_end, run.time_axis.factor
        warm_ups.add(factor * warm_up)
        ends.add(factor * last)
        noun, short = (
            run.summary.noun,
            dict(zip(run.result.ids, shortened(run.result.ids), strict=True)),
        )
        for fault in run.summary.faults:
            if fault.start < last:
                span = factor * fault.start, factor * min(fault.end or last, last)
                members = [short.get(name, name) for name in getattr(fault, f"{noun}s") or ()]
                kinds[span][describe_target(fault.kind, members, noun)] = None

    def draw(curves: dict[str, Curve], label: str, axes: Axes) -> None:
        series = {name: (curve.along, curve.values) for name, curve in curves.items()}
        charts.over_time(axes, series, first.time_axis.name, label, max(warm_ups))
        axes.set_xlim(0, max(ends) or None)
        if first.in_slots:
            charts.whole_ticks(axes)
        charts.spans(axes, {span: ", ".join(names) for span, names in kinds.items()}, warm_ups)

    plots = _plots(runs, "over time", (run.over_time() for run in runs.values()), draw)
    return [plot._replace(covers="") for plot in plots]


def _delays(runs: Runs) -> list[Plot]:
    def draw(curves: dict[str, Curve], label: str, axes: Axes) -> None:
        charts.distribution(axes, {k: (c.along, c.values) for k, c in curves.items()}, label)
        if any(run.in_slots for run in runs.values()):
            charts.whole_ticks(axes)

    plots = _plots(runs, "distribution", ([run.delays()] for run in runs.values()), draw)
    return [plot._replace(caption="It counts the packets that were delivered.") for plot in plots]


def _by_member(runs: Runs) -> list[Plot]:
    """The runs have the same members."""
    first = next(iter(runs.values()))

    def draw(curves: dict[str, Curve], label: str, axes: Axes) -> None:
        series = {name: curve.values for name, curve in curves.items()}
        charts.by_member(axes, first.result.ids, series, first.summary.noun.capitalize(), label)

    return _plots(runs, f"by {first.summary.noun}", (r.by_member() for r in runs.values()), draw)


def _plots(
    runs: Runs,
    kind: str,
    of_each_run: Iterable[list[Curve]],
    draw: Callable[[dict[str, Curve], str, Axes], None],
) -> list[Plot]:
    """Makes a plot of each topic, with a curve of each run."""
    # The run whose packets got furthest says why a plot is empty.
    busiest, plots = max(runs, key=lambda name: _packets_of(runs[name].summary)), []
    for of_topic in zip(*of_each_run, strict=True):
        if any(curve.wanted for curve in of_topic):
            curves = dict(zip(runs, of_topic, strict=True))
            windows = dict.fromkeys(each.window or runs[k].window for k, each in curves.items())
            topic, label, _, why_empty, *_ = curves[busiest]
            title, covers = f"{topic} {kind}", f"Over {', or '.join(windows)}"
            name, drawing = title.lower().replace(" ", "-"), partial(draw, curves, label)
            plots.append(Plot(name, title, "", drawing, covers=covers, why_empty=why_empty))
    return plots


def _packets_of(summary: Summary) -> tuple[int, int]:
    return summary.delivered, summary.queued + sum(summary.dropped.values())
