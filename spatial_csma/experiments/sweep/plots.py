"""Each measure against one varied key, with a line for every combination of the others."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from spatial_csma import plotting
from spatial_csma.charts.chart import GREY
from spatial_csma.experiments.air import NOTE
from spatial_csma.experiments.sweep.runner import RADIO_MEASURES, Row, airtime_notes
from spatial_csma.slotted.summary.outcome import ENERGY_MEASURES

_LABELS = {
    "mean_queue": "Mean queue per link (packets)",
    "throughput": "Throughput per link (packets per slot)",
    "mean_delay": "Mean delay (slots)",
    "throughput_kbit_s": "Throughput per link (kbit/s)",
    "mean_delay_ms": "Mean delay (ms)",
    "mj_per_packet": "Energy per delivered packet (mJ)",
}
_MOST_LABELLED_LINES = 14
_MOST_NOTES = 12


def plot_sweep(axes: dict[str, list[Any]], means: list[Row], folder: Path) -> None:
    with plotting.styled():
        for measure in (measure for measure in _LABELS if measure in means[0]):
            plotting.save(_figure(axes, means, measure), folder, measure)
        notes = [key for key in means[0] if key.startswith(NOTE) and f"{key}_ci95" in means[0]]
        names: set[str] = set()
        for note in notes[:_MOST_NOTES]:
            name = re.sub(r"[^A-Za-z0-9_-]", "_", note)[:60]  # a policy chose it
            while name.lower() in names:
                name += "_"
            names.add(name.lower())
            plotting.save(_figure(axes, means, note), folder, name)


def _is_numeric(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _figure(varied: dict[str, list[Any]], means: list[Row], measure: str) -> Figure:
    across = next((key for key in varied if _is_numeric(varied[key])), next(iter(varied), ""))
    numeric = bool(across) and _is_numeric(varied[across])
    lines: dict[str, list[Row]] = defaultdict(list)
    for row in means:
        if row[measure] is not None:
            lines[", ".join(f"{key} = {row[key]}" for key in varied if key != across)].append(row)

    figure = Figure((7.5, 4.8))
    axes = figure.subplots()
    for label, rows in lines.items():
        if numeric:
            rows.sort(key=lambda row: row[across])
        x = np.array([row[across] if numeric else str(row.get(across, "all runs")) for row in rows])
        y = np.array([row[measure] for row in rows])
        margins = [row[f"{measure}_ci95"] or 0 for row in rows]
        style = "o-" if numeric else "o"
        drawn = axes.errorbar(
            x, y, margins, fmt=style, markersize=5, capsize=3, label=label or None
        )
        unstable = np.array([row["verdict"] == "unstable" for row in rows])
        axes.plot(
            x[unstable], y[unstable], "o", color=drawn[0].get_color(), mfc="white", ms=7, zorder=3
        )
    values = [row[measure] for rows in lines.values() for row in rows]
    if values and min(values) > 0 and max(values) / min(values) > 20:
        plotting.log_scale(axes)
    elif values and min(values) >= 0:  # with few seeds, the bars reach far below zero
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom=max(bottom, -0.03 * top))
    axes.set(xlabel=across, ylabel=_LABELS.get(measure) or f"Mean of {measure.removeprefix(NOTE)}")
    title = "Bars: 95 % confidence. Hollow points: unstable."
    if measure in RADIO_MEASURES + ENERGY_MEASURES:
        title += "".join(f"\n{note[0].upper()}{note[1:]}." for note in airtime_notes(means))
    axes.set_title(title, color=GREY, size=9)
    if any(lines) and len(lines) <= _MOST_LABELLED_LINES:
        axes.legend(fontsize=9)
    return figure
