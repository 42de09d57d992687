"""The figures of `spatial-csma paper`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spatial_csma import plotting
from spatial_csma.plotting import COLOURS, GREY
from spatial_csma.slotted.paper.measurements import PUBLISHED

_NAMES = {"spatial-csma": "Spatial CSMA", "q-csma": "Q-CSMA"}
_MODELS = {"sir": "SIR model", "conflict_graph": "conflict graph"}
# Each file, with what its panels draw and their titles.
_OVER_TIME = {
    "queue-against-time": {"time": "Algorithm 1, 15 links"},
    "single-against-parallel": {"15 links": "15 links", "100 links": "100 links"},
    "printed-against-fixed": {"access": "Algorithm 2"},
}
_INCHES = (7.5, 4.5)


def draw_all(data: dict[str, Any], folder: Path) -> None:
    plotting.save_all(_figures(data), folder, None)


def _figures(data: dict[str, Any]) -> Iterator[tuple[str, Figure]]:
    for name, draw in (("queue-against-rate", _queue_against_rate), ("gain-over-layouts", _gain)):
        figure = Figure(_INCHES)
        draw(figure.subplots(), data)
        yield name, figure
    for name, panels in _OVER_TIME.items():
        figure = Figure(_INCHES)
        for number, panel in enumerate(panels.items(), 1):
            _over_time(figure.add_subplot(1, len(panels), number), data, *panel)
        yield name, figure


def _queue_against_rate(axes: Axes, data: dict[str, Any]) -> None:
    handles: list[Any] = []
    for (policy, name), model, colour in zip(_NAMES.items(), _MODELS, COLOURS, strict=False):
        ours = [one for one in data["curves"] if (one["figure"], one["name"]) == ("rate", policy)]
        x, y, bars = ([one[key] or 0 for one in ours] for key in ("rate", "mean_queue", "ci95"))
        handles += [axes.errorbar(x, y, bars, fmt="o-", ms=4, capsize=2, color=colour, label=name)]
        theirs = zip(*PUBLISHED[policy].items(), strict=True)
        handles += axes.plot(*theirs, "D", mfc="none", ms=5, c=colour, label=f"{name}, published")
        most, where = data["capacity"][model], axes.get_xaxis_transform()
        axes.axvline(most, color=colour, linestyle="--", linewidth=1)
        text = f"{_MODELS[model]}\ncapacity {most:.3f}"
        axes.text(most - 0.003, 0.03, text, transform=where, ha="right", color=colour, size=8)
    plotting.log_scale(axes)
    axes.set(xlabel="Arrival rate (packets per link and slot)", xlim=(0.03, 0.36))
    axes.set_ylabel("Mean queue per link (packets)")
    method = f"{data['seeds']} seeds of {data['slots']:,} slots, 95 % confidence"
    title = f"Our layout was selected to resemble the paper's. {method}."
    axes.set_title(title, color=GREY, size=9)
    axes.legend(handles=handles, loc="upper left")


def _over_time(axes: Axes, data: dict[str, Any], panel: str, title: str) -> None:
    curves = [curve for curve in data["curves"] if curve["figure"] == panel]
    for curve in curves:
        name = curve["name"]
        axes.plot(curve["slot"], curve["total_queue"], label=_NAMES.get(name, name))
    axes.set(xlabel="Slot", ylabel="Total queue (packets)", ylim=0)
    axes.set_title(f"{title}, rate {curves[0]['rate']}, mean of {data['seeds']} seeds")
    axes.legend()


def _gain(axes: Axes, data: dict[str, Any]) -> None:
    layouts = sorted(data["layouts"], key=lambda layout: layout["gain"])
    places = np.arange(len(layouts))
    axes.bar(places - 0.2, [one["sir"] for one in layouts], 0.4, label="SIR model")
    axes.bar(places + 0.2, [one["conflict_graph"] for one in layouts], 0.4, label="Conflict graph")
    for place, layout in enumerate(layouts):
        above = place, layout["sir"] + 0.006
        axes.annotate(f"{layout['gain']:.2f}", above, ha="center", size=7.5)
    axes.set_xticks(places, [layout["layout_seed"] for layout in layouts])
    axes.set(xlabel="Layout seed", ylabel="Capacity (packets per link and slot)")
    axes.set_title(f"{len(layouts)} unselected layouts. Above each: the ratio of the two.")
    axes.grid(axis="x", visible=False)
    axes.margins(y=0.15)
    axes.legend(ncols=2, loc="upper left")
