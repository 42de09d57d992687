"""The figures of `spatial-csma paper`."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spatial_csma import plotting
from spatial_csma.plotting import COLOURS, GREY
from spatial_csma.slotted.paper.published import PUBLISHED

NAMES = {"spatial-csma": "Spatial CSMA", "q-csma": "Q-CSMA"}
_WIDE = (7.5, 4.5)


def draw_all(data: dict[str, Any], folder: Path) -> None:
    with plotting.styled():
        plotting.save(_queue_against_rate(data), folder, "queue-against-rate")
        plotting.save(
            _over_time(data, {"time": "Algorithm 1, 15 links"}), folder, "queue-against-time"
        )
        sizes = {size: size for size in ("15 links", "100 links")}
        plotting.save(_over_time(data, sizes), folder, "single-against-parallel")
        plotting.save(_over_time(data, {"access": "Algorithm 2"}), folder, "printed-against-fixed")
        plotting.save(_gain(data), folder, "gain-over-layouts")


def _curves(data: dict[str, Any], figure: str) -> list[dict[str, Any]]:
    return [curve for curve in data["curves"] if curve["figure"] == figure]


def _queue_against_rate(data: dict[str, Any]) -> Figure:
    figure = Figure(_WIDE)
    axes = figure.subplots()
    limits = (("sir", "SIR model"), ("conflict_graph", "conflict graph"))
    handles: list[Any] = []
    for (policy, name), colour, (key, limit) in zip(NAMES.items(), COLOURS, limits, strict=False):
        ours = [curve for curve in _curves(data, "rate") if curve["name"] == policy]
        x, y, margins = (
            [c[column] or 0 for c in ours] for column in ("rate", "mean_queue", "ci95")
        )
        handles.append(
            axes.errorbar(x, y, margins, fmt="o-", ms=4, capsize=2, color=colour, label=name)
        )
        rates, queues = zip(*PUBLISHED[policy].items(), strict=True)
        handles += axes.plot(
            rates, queues, "D", mfc="none", ms=5, color=colour, label=f"{name}, published"
        )
        _capacity_line(axes, data["capacity"][key], limit, colour)
    plotting.log_scale(axes)
    axes.set(
        xlabel="Arrival rate (packets per link and slot)", ylabel="Mean queue per link (packets)"
    )
    axes.set_xlim(0.03, 0.36)
    method = f"{data['seeds']} seeds of {data['slots']:,} slots, 95 % confidence"
    axes.set_title(
        f"Our layout was selected to resemble the paper's. {method}.", color=GREY, size=9
    )
    axes.legend(handles=handles, loc="upper left")
    return figure


def _capacity_line(axes: Axes, rate: float, label: str, colour: str) -> None:
    axes.axvline(rate, color=colour, linestyle="--", linewidth=1)
    where = axes.get_xaxis_transform()
    text = f"{label}\ncapacity {rate:.3f}"
    axes.text(rate - 0.003, 0.03, text, transform=where, ha="right", color=colour, size=8)


def _over_time(data: dict[str, Any], panels: dict[str, str]) -> Figure:
    figure = Figure(_WIDE)
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (panel, title) in zip(row, panels.items(), strict=True):
        curves = _curves(data, panel)
        for curve in curves:
            axes.plot(
                curve["slot"], curve["total_queue"], label=NAMES.get(curve["name"], curve["name"])
            )
        axes.set(xlabel="Slot", ylabel="Total queue (packets)", ylim=0)
        axes.set_title(f"{title}, rate {curves[0]['rate']}, mean of {data['seeds']} seeds", size=10)
        axes.legend()
    return figure


def _gain(data: dict[str, Any]) -> Figure:
    figure = Figure(_WIDE)
    axes = figure.subplots()
    layouts = sorted(data["layouts"], key=lambda layout: layout["gain"])
    places = np.arange(len(layouts))
    for shift, key, label in (
        (-0.2, "sir", "SIR model"),
        (0.2, "conflict_graph", "Conflict graph"),
    ):
        axes.bar(places + shift, [layout[key] for layout in layouts], 0.4, label=label)
    for place, layout in enumerate(layouts):
        axes.annotate(
            f"{layout['gain']:.2f}", (place, layout["sir"] + 0.006), ha="center", size=7.5
        )
    axes.set_xticks(places, [layout["layout_seed"] for layout in layouts])
    axes.set(xlabel="Layout seed", ylabel="Capacity (packets per link and slot)")
    axes.set_title(f"{len(layouts)} unselected layouts. Above each: the ratio of the two.", size=10)
    axes.grid(axis="x", visible=False)
    axes.margins(y=0.15)
    axes.legend(ncols=2, loc="upper left")
    return figure
