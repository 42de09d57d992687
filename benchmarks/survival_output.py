"""The table and the figure of `benchmarks.survival`."""

import math
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spatial_csma import plotting
from spatial_csma.plotting import GREY

Cells = dict[tuple[str, str], float]
"""By MAC and air. A MAC has no cell on an air that refuses it."""
Table = dict[str, Cells]
"""By measure."""

CAPACITY = "Capacity"
_EXPLANATION = "At the highest rate that every link carries.\nA line ends where its MAC is refused."


def _macs(cells: Cells) -> list[str]:
    return list(dict.fromkeys(mac for mac, _ in cells))


def print_table(table: Table, airs: list[str]) -> None:
    print(f"| | MAC | {' | '.join(airs)} |\n|{' --- |' * (len(airs) + 2)}")
    for measure, cells in table.items():
        for row, mac in enumerate(_macs(cells)):
            figures = (
                _shown(cells[mac, air]) if (mac, air) in cells else "refused" for air in airs
            )
            print(f"| {'' if row else f'**{measure}** '}| {mac} | {' | '.join(figures)} |")


def _shown(figure: float) -> str:
    return f"{figure:,.0f}" if figure >= 100 else f"{figure:#.3g}"


def draw(table: Table, airs: list[str], folder: Path) -> None:
    with plotting.styled():
        figure = Figure((11, 6.4))
        panels = figure.subplots(2, 3).T.ravel()
        for axes, (measure, cells) in zip([panels[0], *panels[2:]], table.items(), strict=True):
            _panel(axes, measure, cells, airs)
        panels[1].axis("off")
        panels[1].legend(
            *panels[0].get_legend_handles_labels(),
            loc="center",
            title=_EXPLANATION,
        )
        figure.savefig(folder / "survival.png", dpi=130, metadata={"Software": None})


def _panel(axes: Axes, measure: str, cells: Cells, airs: list[str]) -> None:
    ticks = [air.replace(" ", "\n").replace("+\n", "+ ").replace("The\n", "The ") for air in airs]
    for mac in _macs(cells):
        figures = [cells.get((mac, air), math.nan) for air in airs]
        if mac == CAPACITY:
            axes.plot(ticks, figures, "--", color=GREY, label=mac)
        else:
            axes.plot(ticks, figures, "o-", markersize=4, label=mac)
    axes.set_title(measure)
    axes.tick_params(axis="x", labelsize=8)
    if measure.startswith("mJ"):
        plotting.log_scale(axes)
    else:
        axes.set_ylim(bottom=0)
