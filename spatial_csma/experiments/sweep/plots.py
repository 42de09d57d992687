"""A sweep's figures. Each has its own title, key and units, so that it can stand alone."""

import re
from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from air_interface.wording import counted
from spatial_csma import plotting
from spatial_csma.experiments.air import NOTE, Measure, shown
from spatial_csma.experiments.sweep import drawing, faults, search
from spatial_csma.experiments.sweep.advice import UNEQUAL_LOAD
from spatial_csma.experiments.sweep.drawing import Across, Lines
from spatial_csma.experiments.sweep.means import MARGIN, grouped_by
from spatial_csma.experiments.sweep.plan import Outline, is_numeric
from spatial_csma.experiments.sweep.runner import Row
from spatial_csma.experiments.sweep.tables import Sweep

Named = Iterator[tuple[str, Figure]]
"""With the names of their files."""

_MOST_OF_A_KIND = 12
_MOST_BANDS = 4


def plot_sweep(plan: Outline, done: Sweep, size: plotting.Inches | None) -> None:
    plots = _Plots(plan, done, size)
    with plotting.styled(size):
        for name, figure in plots.of_search() if plan.goals else plots.of_sweep():
            plotting.save(figure, done.path, name)


class _Plots:
    def __init__(self, plan: Outline, done: Sweep, size: plotting.Inches | None) -> None:
        self._plan, self._done, self._size = plan, done, size
        self._experiments = plan.air.experiments
        self._offered = shown(self._experiments.offered, done.means[0])[0]
        axes = plan.axes
        key = next((key for key in axes if is_numeric(axes[key])), next(iter(axes), ""))
        label = self._experiments.key_axes.get(key, key)
        self._across = Across(key, label, bool(key) and is_numeric(axes[key]))
        self._others = [other for other in axes if other != key]

    def of_sweep(self) -> Named:
        yield from self._measures()
        yield from self._faults()
        yield from self._differences()
        yield from self._timelines()

    def of_search(self) -> Named:
        plan, offered = self._plan, self._offered
        # The margin is that of the arrivals at one load, and not that of the search.
        found = [
            row | dict.fromkeys([offered.key + MARGIN, *[offered.key] * (not search.is_found(row))])
            for row in self._done.means
        ]
        title = f"Highest load with {search.describe_goals(plan)}"
        notes = [f"Each was checked by runs {search.LONGER} times as long, on new seeds."]
        notes += ["Where none was found, there is no point."] * (
            not all(map(search.is_found, found))
        )
        yield "highest_load", self._of_points(title, found, [offered], notes, self._across)
        goals, trials = search.goal_measures(plan), self._done.search
        across, keys = Across(offered.key, offered.axis, is_numeric=True), list(plan.axes)
        short = [row for row in trials if not row["check"]]
        figure = self._of_points("The loads that were tried", short, goals, [], across, keys)
        for axes, goal in zip(figure.axes, goals, strict=True):
            axes.axhline(plan.goals[goal.key], **drawing.RULE)
        yield "search", figure

    def _measures(self) -> Named:
        means, measures = self._done.means, self._experiments.measures
        best = shown(measures, means[0])
        plotted = {
            each.key: each
            for each in measures
            if each.axis and each.key in means[0] and each not in self._experiments.offered
        }
        for name, measure in (plotted | _notes(means[0])).items():
            across, notes = self._across, []
            if measure.replaces and across.key == self._experiments.slot_load_key:
                across = Across(self._offered.key, self._offered.axis, is_numeric=True)
            elif name in plotted and measure not in best:
                notes.append("Slots may differ in length, so compare in kbit/s and ms.")
            title = re.sub(r" \(.*\)$", "", measure.axis) if name in plotted else measure.axis
            yield name, self._of_points(title, means, [measure], notes, across)

    def _faults(self) -> Named:
        plan, means = self._plan, self._done.means
        for prefix in list(faults.prefixes_in(means))[:_MOST_OF_A_KIND]:
            notes = [faults.describe_cost(plan), *faults.notes_on(means, prefix)]
            measures = faults.measures_of(plan, means[0], prefix)
            title = f"Cost of {faults.describe(means, prefix)}"
            yield prefix.rstrip("."), self._of_points(title, means, measures, notes, self._across)

    def _differences(self) -> Named:
        if rows := self._done.differences:
            measures = [
                m.changed("difference") for m in shown(self._experiments.over_time, rows[0])
            ]
            title = f"Differences from {self._plan.compared} = {rows[0]['minus']} on the same seeds"
            yield "differences", self._of_points(title, rows, measures, [], self._across)

    def _timelines(self) -> Named:
        """Bands hide each other, so of many combinations only the compared ones go together."""
        plan, done = self._plan, self._done
        together = (
            list(plan.axes)
            if len(done.means) <= _MOST_BANDS
            else [plan.compared or self._across.key]
        )
        apart = [key for key in plan.axes if key not in together]
        groups, means = grouped_by(done.timeline, apart), grouped_by(done.means, apart)
        for number, place in enumerate(list(groups)[:_MOST_OF_A_KIND], 1):
            figure = self._timeline(place, groups[place], means[place], together)
            yield f"timeline-{number}" if apart else "timeline", figure

    def _timeline(self, place: str, rows: list[Row], means: list[Row], keys: list[str]) -> Figure:
        prefixes = list(faults.prefixes_in(means))
        spans = {
            (row[f"{prefix}start"], row[f"{prefix}end"])
            for prefix in prefixes
            for row in means
            if f"{prefix}start" in row
        }
        runs = (self._plan.keys | point for point in self._done.points)
        warm_up = min(run.get(self._experiments.times.warm_up) or 0 for run in runs)
        last = max(row["time"] for row in rows) + rows[0]["time"]
        first = min([warm_up * (warm_up < last), *(start for start, _ in spans)])
        lines = drawing.lines_of([row for row in rows if row["time"] >= first], keys)
        measures = shown(self._experiments.over_time, rows[0])
        what = "the faults" if prefixes[1:] else prefixes and faults.describe(means, prefixes[0])
        title = "Timeline" + (f" around {what}" if what else "") + (place and f", at {place}")
        notes = self._notes_on(measures, "Bands", lines)
        size = self._size or (7.5, 5.6)
        figure = drawing.new_figure(size, len(measures), title, notes, share_x=True)
        for axes, measure in zip(figure.axes, measures, strict=True):
            drawing.draw_bands(axes, lines, measure, self._plan.baseline)
            drawing.draw_spans(axes, spans, first, last)
            axes.set(xlabel=self._experiments.time_axis, ylabel=measure.axis)
        return drawing.finish(figure)

    def _of_points(
        self,
        title: str,
        rows: list[Row],
        measures: Sequence[Measure],
        notes: list[str],
        across: Across,
        keys: Sequence[str] | None = None,
    ) -> Figure:
        keys = self._others if keys is None else keys
        lines = drawing.lines_of(rows, keys)
        has_bars = any(row[each.key + MARGIN] is not None for row in rows for each in measures)
        notes = self._notes_on(measures, "Bars" * has_bars, lines) + notes
        if any(row.get("verdict") == "unstable" for row in rows):
            notes.insert(1, "Hollow points: unstable.")
        size = self._size or (7.5, max(4.8, 2.2 * len(measures)))
        figure = drawing.new_figure(size, len(measures), title, notes, across.is_numeric)
        for axes, measure in zip(figure.axes, measures, strict=True):
            drawing.draw_points(axes, lines, across, measure)
        return drawing.finish(figure)

    def _notes_on(self, measures: Sequence[Measure], marks: str, lines: Lines) -> list[str]:
        plan, several = self._plan, (self._plan.layouts or 1) > 1
        count = plan.repeats // plan.seeds if several else plan.seeds
        samples = counted(count, "layout" if several else "seed")
        notes = [
            f"{marks}: 95 % confidence over {samples}."
            if marks and count > 1
            else f"From {samples}."
        ]
        if any(measure.with_caveats for measure in measures):
            notes += [
                f"{w[0].upper()}{w[1:]}." for w in self._experiments.caveats_in(self._done.means)
            ]
        if len(lines) > drawing.MOST_LABELLED_LINES:
            notes.append(f"{len(lines)} lines are too many for a key.")
        if any(doubt.startswith(UNEQUAL_LOAD) for doubt in self._done.warnings):
            notes.append("Equal rates per slot are unequal loads here.")
        return notes


def _notes(mean: Row) -> dict[str, Measure]:
    """By the name of their files."""
    notes: dict[str, Measure] = {}
    keys = [key for key in mean if key.startswith(NOTE) and key + MARGIN in mean]
    for key in keys[:_MOST_OF_A_KIND]:
        name = re.sub(r"[^A-Za-z0-9_-]", "_", key)[:60]  # a policy chose it
        while name.lower() in map(str.lower, notes):
            name += "_"
        notes[name] = Measure(key, axis=f"Mean of {key.removeprefix(NOTE)}")
    return notes
