"""The parts that the report of one run shares with a comparison."""

from collections.abc import Iterable
from typing import Any

from air_interface.wording import counted
from spatial_csma.air import Summary
from spatial_csma.report.content import Drawing, Plot, Row, Run
from spatial_csma.results.result import Result
from spatial_csma.slotted.report import analysis, figures
from spatial_csma.slotted.report.scale import Scale
from spatial_csma.slotted.summary.window import measured_slots

FOOTNOTE = (
    "Unless marked, throughput is in packets per link and slot, and delay in slots. Fairness is "
    "Jain's index of the share of its arrivals that each link delivered, or under saturation of "
    "the throughputs; 1 is equal."
)
NO_QUEUE = "No packet had to wait."


def introduce(result: Result, legend: str = "") -> Run:
    summary = result.summary
    central = "" if summary["distributed"] else " (a central reference, not distributed)"
    measured = f", measured from slot {summary['warm_up']:,}" if summary.get("warm_up") else ""
    parts = (
        f"{summary['policy']}{central} on {counted(summary['links'], 'link')}",
        describe_channel(result),
        counted(summary["slots"], "slot") + measured,
    )
    progress = "{slots:,} of {planned_slots:,} slots".format(**summary)
    return Run(result, " · ".join(parts), progress, legend)


def describe_channel(result: Result) -> str:
    control, knowledge = (result.resolved.keys["channel"][key] for key in ("control", "knowledge"))
    told = "no knowledge" if knowledge == "none" else f"knowledge of {knowledge}"
    return f"{control} control, {told}"


def covered(summary: Summary, queue: bool = False) -> str:
    """The part of the run that a mean is over."""
    warm_up, slots = summary.get("warm_up"), summary["slots"]
    if warm_up:
        return f"slots {warm_up:,} to {slots:,}"
    if queue and warm_up is None:
        return f"the second half of {counted(slots, 'slot')}"
    return f"all {slots:,} slots" if slots > 1 else "the only slot"


def covers(summaries: Iterable[Summary], queue: bool = False) -> str:
    """For a plot."""
    return "Over " + ", or ".join(dict.fromkeys(covered(each, queue) for each in summaries))


def why_empty(summaries: Iterable[Summary]) -> str:
    """For a plot of what was delivered."""
    totals = [(each["arrived"] + each["queued"], each["delivered"]) for each in summaries]
    packets, delivered = map(any, zip(*totals, strict=True))
    if delivered:
        return "Too few packets to show."
    return "No packet was delivered." if packets else "No packet arrived."


def over_time(summaries: figures.Summaries, scale: Scale) -> list[Plot]:
    queue = figures.over_time(summaries, "mean_queue", "Queue per link (packets)", scale)
    label = f"Throughput per link ({scale.rate_unit})"
    throughput = figures.over_time(summaries, "throughput", label, scale)
    why = why_empty(summaries.values())
    return [
        Plot("queue-over-time", "Queue over time", "", queue, why_empty=NO_QUEUE),
        Plot("throughput-over-time", "Throughput over time", "", throughput, why_empty=why),
    ]


def delays(runs: dict[str, Result], scale: Scale) -> Plot:
    counts = {label: analysis.delay_counts(result) for label, result in runs.items()}
    summaries = {label: result.summary for label, result in runs.items()}
    draw = figures.distribution(counts, summaries, scale)
    return of_deliveries("delay-distribution", "Delay distribution", draw, summaries)


def of_deliveries(name: str, title: str, draw: Drawing, summaries: figures.Summaries) -> Plot:
    runs = summaries.values()
    return Plot(name, title, "", draw, covers=covers(runs), why_empty=why_empty(runs))


def overhead(summary: dict[str, Any]) -> Row:
    frames = {f"Frames: {kind}": rate for kind, rate in analysis.frames_per_slot(summary).items()}
    exchanges = summary["exchanges"] / (measured_slots(summary) * summary["links"])
    return {
        "Mini-slots": summary["control"]["mini_slots"],
        **frames,
        "Exchanges per link": exchanges,
    }
