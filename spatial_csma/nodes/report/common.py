"""The parts that the report of one run shares with a comparison."""

import statistics
from collections.abc import Callable, Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from channel_emulator.geometry import Floats
from channel_emulator.nodes.settings import microseconds
from spatial_csma.air import Summary
from spatial_csma.nodes.results import wording
from spatial_csma.nodes.results.impact import IMPACT_COLUMNS
from spatial_csma.nodes.results.over_time import born_and_judged
from spatial_csma.nodes.results.stored_run import stored_packets
from spatial_csma.nodes.results.wording import Figures, percent
from spatial_csma.report import faults, figures
from spatial_csma.report.content import ENOUGH_DELIVERED, Plot, Row, Run, Table
from spatial_csma.results.delays import DelayHistogram
from spatial_csma.results.result import Result

Summaries = Mapping[str, Summary]
"""By label."""

FOOTNOTE = (
    "A node's delivery and delay are those of the packets born there. Delay runs from birth to the "
    "first arrival at the destination. A lost frame is one that its addressee did not receive, so "
    "a broadcast is never lost. Energy is the radio's alone."
)
_NONE_ARRIVED = "No packet reached its destination."
_ALWAYS_ON = 0.999
_MOST_POINTS = 60
_PACKETS_IN_A_POINT = 20


def introduce(result: Result, legend: str = "") -> Run:
    summary = result.summary
    parts = [wording.describe_run(summary), f"figures cover {wording.describe_window(summary)}"]
    if routes := wording.describe_routes(summary):
        parts.append(f"routes {routes}")
    progress = "{duration_s:g} of {planned_duration_s:g} s".format_map(summary)
    return Run(result, " · ".join(parts), progress, legend)


def has_set_load(result: Result) -> bool:
    """Under saturation, packets are born as fast as they leave."""
    traffic = result.resolved.keys["traffic"]
    is_saturated = traffic["model"] == "saturated" and "file" not in traffic
    return bool(result.summary["generated"]) and not is_saturated


def kept_up(result: Result) -> bool | None:
    """None if the run cannot tell: a network that drops its packets has no growing queue either."""
    summary = result.summary
    if not has_set_load(result) or summary["status"] == "running":
        return None
    if any(warning["kind"] == "growing-queue" for warning in summary["warnings"]):
        return False
    return summary["delivery_ratio"] >= ENOUGH_DELIVERED or None


def covers(summaries: Iterable[Summary]) -> str:
    """For a plot."""
    return "Over " + ", or ".join(dict.fromkeys(map(wording.describe_window, summaries)))


def over_time(summaries: Summaries) -> list[Plot]:
    if not any(sum(summary["timeline"]["generated"]) for summary in summaries.values()):
        return []
    merged = {label: _merged(summary) for label, summary in summaries.items()}

    def plot(name: str, title: str, column: int, label: str) -> Plot:
        def draw(axes: Axes) -> None:
            series = {
                name: ([point[0] for point in points], [point[column] for point in points])
                for name, points in merged.items()
            }
            figures.over_time(axes, series, "Time of birth (s)", label)
            axes.set_xlim(0, max(summary["duration_s"] for summary in summaries.values()))
            figures.bands(axes, _fault_spans(summaries))
            figures.warm_ups(axes, {summary["warm_up_s"] for summary in summaries.values()})

        return Plot(name, title, "", draw, why_empty=_NONE_ARRIVED)

    return [
        plot("delivery-over-time", "Delivery over time", 1, "Delivered (%)"),
        plot("delay-over-time", "Delay over time", 2, "Mean delay (ms)"),
    ]


def _merged(summary: Summary) -> list[tuple[float, float, float | None]]:
    """Time, delivery and delay. Bins are joined, as a ratio of two or three packets is noise."""
    timeline = summary["timeline"] | {"generated": born_and_judged(summary)}
    bins, born = len(timeline["time_s"]), sum(timeline["generated"])
    width = max(-(-bins // min(max(born // _PACKETS_IN_A_POINT, 10), _MOST_POINTS)), 1)
    points = []
    for first in range(0, bins, width):
        generated, delivered, delays, times = (
            timeline[key][first : first + width]
            for key in ("generated", "delivered", "mean_delay_ms", "time_s")
        )
        if sum(generated):
            middle = (times[0] + min(times[-1] + timeline["bin_s"], summary["duration_s"])) / 2
            total_ms = sum(n * ms for n, ms in zip(delivered, delays, strict=True) if n)
            delay = total_ms / sum(delivered) if sum(delivered) else None
            points.append((middle, 100 * sum(delivered) / sum(generated), delay))
    return points


def _fault_spans(summaries: Summaries) -> dict[tuple[float, float], str]:
    return figures.spans_of(
        (fault["kind"], fault["start_s"], fault["end_s"], summary["duration_s"])
        for summary in summaries.values()
        for fault in summary["faults"]
    )


def delays(runs: Mapping[str, Result]) -> list[Plot]:
    summaries = [result.summary for result in runs.values()]
    if not any(summary["generated"] for summary in summaries):
        return []
    counts = {label: _delay_counts(result) for label, result in runs.items()}

    def draw(axes: Axes) -> None:
        figures.distribution(axes, counts, "Delay (ms)")

    plot = Plot("delay-distribution", "Delay distribution", "Of the packets that arrived.", draw)
    return [plot._replace(covers=covers(summaries), why_empty=_NONE_ARRIVED)]


def _delay_counts(result: Result) -> tuple[Floats, NDArray[np.int64]]:
    histogram, warm_up_us = DelayHistogram(1), microseconds(result.summary["warm_up_s"])
    for packets in stored_packets(result.path, IMPACT_COLUMNS):
        born, ended = (packets.drop_null()[key].to_numpy() for key in ("born_us", "ended_us"))
        delays_us = (ended - born)[born >= warm_up_us]
        histogram.add(np.zeros_like(delays_us), delays_us)
    values, counts = histogram.counts()
    return values / 1000, counts


def by_node(summaries: Summaries) -> list[Plot]:
    """The runs have the same nodes."""
    ids = [row["id"] for row in next(iter(summaries.values()))["per_node"]]

    def plots(
        topic: str,
        label: str,
        value: Callable[[Figures], float | None],
        why_empty: str = _NONE_ARRIVED,
    ) -> list[Plot]:
        series = {name: list(map(value, each["per_node"])) for name, each in summaries.items()}
        if all(each is None for values in series.values() for each in values):
            return []

        def draw(axes: Axes) -> None:
            figures.by_member(axes, ids, series, "Node", label)

        name, window = f"{topic.lower().replace(' ', '-')}-by-node", covers(summaries.values())
        return [Plot(name, f"{topic} by node", "", draw, covers=window, why_empty=why_empty)]

    sleep = any(
        statistics.median(row["duty_cycle"] or 0 for row in summary["per_node"]) < _ALWAYS_ON
        for summary in summaries.values()
    )
    return [
        *plots("Delivery", "Delivered (%)", lambda row: percent(row["delivery_ratio"])),
        *plots("Delay", "Mean delay (ms)", lambda row: row["delay_ms"]["mean"]),
        *(
            plots(
                "Radio on",
                "Radio on (%)",
                lambda row: percent(row["duty_cycle"]),
                "No radio was on.",
            )
            if sleep
            else ()
        ),
    ]


def table_of_faults(summaries: Summaries) -> Table:
    def phases(figures: Figures) -> Row:
        found = {phase: figures[phase] or {} for phase in wording.PHASES}
        return {
            **{f"Delivered {k} (%)": percent(v.get("delivery_ratio")) for k, v in found.items()},
            **{f"Delay {k} (ms)": v.get("mean_delay_ms") for k, v in found.items()},
        }

    def cells(_: Summary, fault: faults.Fault) -> faults.Cells:
        recovery = faults.recovery(fault["recovery_s"], fault["recovery_judged"], "s")
        return faults.Cells(wording.describe_fault(fault), phases, recovery)

    note = "The share delivered, and the mean delay, of all nodes' packets around each fault."
    return faults.table(summaries, cells, note)
