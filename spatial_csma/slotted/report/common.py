"""The parts that the report of one run shares with a comparison."""

from typing import Any

from air_interface.wording import counted
from spatial_csma.report.content import Plot, Row, Run, Table
from spatial_csma.results.result import Result
from spatial_csma.slotted.report import analysis, figures
from spatial_csma.slotted.stored_run import scenario_of
from spatial_csma.slotted.summary.window import measured_slots
from spatial_csma.slotted.summary.wording import describe_fault, describe_phases, describe_recovery

FOOTNOTE = (
    "Throughput is in packets per link and slot, and delay in slots. Fairness is Jain's index of "
    "the share of its arrivals that each link delivered, or under saturation of the throughputs; "
    "1 is equal."
)


def introduce(result: Result) -> Run:
    summary = result.summary
    central = "" if summary["distributed"] else " (a central reference, not distributed)"
    measured = f", measured from slot {summary['warm_up']:,}" if summary.get("warm_up") else ""
    parts = (
        f"{summary['policy']}{central} on {counted(summary['links'], 'link')}",
        describe_channel(result),
        counted(summary["slots"], "slot") + measured,
    )
    return Run(result, " · ".join(parts), "{slots:,} of {planned_slots:,} slots".format(**summary))


def describe_channel(result: Result) -> str:
    channel = scenario_of(result).world.channel
    told = "no knowledge" if channel.knowledge == "none" else f"knowledge of {channel.knowledge}"
    return f"{channel.control} control, {told}"


def over_time(summaries: figures.Summaries) -> list[Plot]:
    queue = figures.over_time(summaries, "mean_queue", "Queue per link (packets)")
    throughput = figures.over_time(summaries, "throughput", "Throughput per link (packets/slot)")
    return [
        Plot("queue-over-time", "Queue over time", "", queue),
        Plot("throughput-over-time", "Throughput over time", "", throughput),
    ]


def delays(runs: dict[str, Result]) -> list[Plot]:
    counts = {label: analysis.delay_counts(result) for label, result in runs.items()}
    if not any(len(found) for found, _ in counts.values()):
        return []
    return [Plot("delay-distribution", "Delay distribution", "", figures.distribution(counts))]


def overhead(summary: dict[str, Any]) -> Row:
    frames = {f"Frames: {kind}": rate for kind, rate in analysis.frames_per_slot(summary).items()}
    exchanges = summary["exchanges"] / (measured_slots(summary) * summary["links"])
    return {
        "Mini-slots": summary["control"]["mini_slots"],
        **frames,
        "Exchanges per link": exchanges,
    }


def faults(runs: dict[str, Result]) -> Table:
    def row(name: str, figures: dict[str, Any], recovery: str) -> Row:
        phases = dict(zip(("Before", "During", "After"), describe_phases(figures), strict=True))
        return {"Fault": name, **phases, "Recovery": recovery}

    rows = []
    for label, result in runs.items():
        for fault in result.summary["faults"]:
            name = f"{label}: {describe_fault(fault)}" if label else describe_fault(fault)
            rows.append(row(name, fault, describe_recovery(fault)))
            if "baseline" in fault:
                rows.append(row("the same seed without faults", fault["baseline"], ""))
    note = "Throughput / mean queue of the links in and around each fault."
    return Table("faults", "Faults", note, rows)
