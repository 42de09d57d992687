"""Each measure against one varied key, with a line for every combination of the others."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from spatial_csma import plotting
from spatial_csma.experiments.air import NOTE, Measure
from spatial_csma.experiments.sweep.plan import Plan
from spatial_csma.experiments.sweep.runner import Row

_MOST_LABELLED_LINES = 14
_MOST_NOTES = 12


def plot_sweep(plan: Plan, means: list[Row], folder: Path) -> None:
    experiments = plan.base.air.experiments
    plotted = {m.key: m for m in experiments.measures if m.axis and m.key in means[0]}
    with plotting.styled():
        for name, measure in (plotted | _notes(means[0])).items():
            caveats = experiments.caveats_in(means) if measure.with_caveats else []
            plotting.save(_figure(plan.axes, means, measure, caveats), folder, name)


def _notes(mean: Row) -> dict[str, Measure]:
    """By the name of their files."""
    notes: dict[str, Measure] = {}
    for key in [key for key in mean if key.startswith(NOTE) and f"{key}_ci95" in mean][
        :_MOST_NOTES
    ]:
        name = re.sub(r"[^A-Za-z0-9_-]", "_", key)[:60]  # a policy chose it
        while name.lower() in map(str.lower, notes):
            name += "_"
        notes[name] = Measure(key, axis=f"Mean of {key.removeprefix(NOTE)}")
    return notes


def _is_numeric(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _figure(
    varied: dict[str, list[Any]], means: list[Row], measure: Measure, caveats: list[str]
) -> Figure:
    across = next((key for key in varied if _is_numeric(varied[key])), next(iter(varied), ""))
    numeric = bool(across) and _is_numeric(varied[across])
    lines: dict[str, list[Row]] = defaultdict(list)
    for row in means:
        if row[measure.key] is not None:
            lines[", ".join(f"{key} = {row[key]}" for key in varied if key != across)].append(row)

    figure = Figure((7.5, 4.8))
    axes = figure.subplots()
    for label, rows in lines.items():
        if numeric:
            rows.sort(key=lambda row: row[across])
        x = np.array([row[across] if numeric else str(row.get(across, "all runs")) for row in rows])
        y = np.array([row[measure.key] for row in rows])
        margins = [row[f"{measure.key}_ci95"] or 0 for row in rows]
        style = "o-" if numeric else "o"
        drawn = axes.errorbar(
            x, y, margins, fmt=style, markersize=5, capsize=3, label=label or None
        )
        unstable = np.array([row["verdict"] == "unstable" for row in rows])
        axes.plot(
            x[unstable], y[unstable], "o", color=drawn[0].get_color(), mfc="white", ms=7, zorder=3
        )
    values = [row[measure.key] for rows in lines.values() for row in rows]
    if values and min(values) > 0 and max(values) / min(values) > 20:
        plotting.log_scale(axes)
    elif values and min(values) >= 0:  # with few seeds, the bars reach far below zero
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom=max(bottom, -0.03 * top))
    axes.set(xlabel=across, ylabel=measure.axis)
    title = "Bars: 95 % confidence. Hollow points: unstable."
    title += "".join(f"\n{words[0].upper()}{words[1:]}." for words in caveats)
    axes.set_title(title, color=plotting.GREY, size=9)
    if any(lines) and len(lines) <= _MOST_LABELLED_LINES:
        axes.legend(fontsize=9)
    return figure
