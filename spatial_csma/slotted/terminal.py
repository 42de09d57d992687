"""A summary of links as people read it in a terminal."""

from collections.abc import Iterable
from typing import Any

import click

from air_interface.wording import counted, one_line
from spatial_csma.results.headlines import in_words
from spatial_csma.slotted.summary import headlines
from spatial_csma.slotted.summary.window import describe_coverage, measured_slots
from spatial_csma.slotted.summary.wording import (
    IN_SLOTS,
    describe_cover,
    describe_fault,
    describe_frames,
    describe_phases,
    describe_recovery,
    frame_loss,
)
from spatial_csma.terminal import number, print_fault_notes, print_footprints, print_table

_MOST_LINKS_SHOWN = 60


def print_summary(summary: dict[str, Any]) -> None:
    _print_links(summary["per_link"])
    title = "{scenario}: {policy} on {size}, seed {seed}, runtime {runtime}"
    size = f"{counted(summary['links'], 'link')}, {counted(summary['slots'], 'slot')}"
    click.echo(f"\n{one_line(title.format_map(summary | {'size': size}))}")
    for label, text in _lines(summary):
        click.echo(f"  {label:<12}{one_line(text)}")
    if summary["faults"]:
        _print_faults(summary["faults"])
    print_footprints(summary, IN_SLOTS)


def _lines(summary: dict[str, Any]) -> Iterable[tuple[str, str]]:
    link_slots = summary["links"] * measured_slots(summary)
    yield "Window", f"figures cover {describe_coverage(summary['slots'], summary.get('warm_up'))}"
    if not summary["distributed"]:
        yield "Note", "a central reference, not a distributed policy: it sees every queue"
    lines = headlines.in_slots(summary) | headlines.in_engineers_units(summary)
    for label, line in (lines | headlines.of_energy(summary)).items():
        words = in_words(line)
        if label == "Slot":
            words += f" ({summary['airtime']['note']})"
        if words or label == "Delay":
            yield label, words or "no packet was delivered"
    yield "Frames", describe_frames(summary)
    if notes := summary.get("notes"):
        yield "Notes", "means: " + ", ".join(f"{k} {number(v, 3)}" for k, v in notes.items())
    if baseline := summary.get("baseline"):
        throughput, queue = number(baseline["throughput"], 4), number(baseline["mean_queue"])
        yield "Baseline", f"without faults: throughput {throughput}, mean queue {queue}"
    if summary["duplicates"]:
        yield "Duplicates", f"{summary['duplicates']:,} packets received again after a lost ACK"
    if realtime := summary.get("realtime"):
        unacknowledged = summary["sent"] - summary["acked"]
        yield (
            "Losses",
            f"{summary['late']:,} turns to lateness, {unacknowledged:,} frames to the channel",
        )
        for label, key in (("Response", "response_ms"), ("Late by", "lateness_ms")):
            if realtime[key]["max"] is not None:
                yield label, ", ".join(f"{name} {ms:g} ms" for name, ms in realtime[key].items())
    yield (
        "Speed",
        f"{number(summary['slots_per_second'], 0)} slots/s, "
        f"{summary['exchanges'] / link_slots:.2f} exchanges per link and slot",
    )
    yield "Digest", summary["digest"]


def _print_links(links: list[dict[str, Any]]) -> None:
    if len(links) > _MOST_LINKS_SHOWN:
        links = sorted(links, key=lambda link: -(link["mean_queue"] or 0))[:20]
        click.echo("The 20 links with the longest queues; summary.json has them all:")
    in_units = "delay_ms" in links[0]
    print_table(
        ["Link", "Delivered", "Throughput", "Mean queue", "Mean delay", "Dropped", "Updates"]
        + ["Frame loss"]
        + ["kbit/s", "Delay (ms)"] * in_units
        + ["mJ/packet"] * ("energy" in links[0]),
        (
            [
                link["id"],
                f"{link['delivered']:,}",
                number(link["throughput"], 3),
                number(link["mean_queue"]),
                number(link["delay"]["mean"], 1),
                f"{sum(link['dropped'].values()):,}",
                f"{link['updates']:,}",
                "-" if (loss := frame_loss(link)) is None else f"{loss:.1%}",
            ]
            + (
                [number(link["throughput_kbit_s"]), number(link["delay_ms"]["mean"], 1)]
                if in_units
                else []
            )
            + ([number(link["energy"]["mj_per_packet"], 3)] if "energy" in link else [])
            for link in links
        ),
    )


def _print_faults(faults: list[dict[str, Any]]) -> None:
    rows = []
    for place, fault in enumerate(faults, 1):
        rows.append(
            [f"{place}. {describe_fault(fault)}", *describe_phases(fault), describe_recovery(fault)]
        )
        if "baseline" in fault:
            rows.append(["  without faults", *describe_phases(fault["baseline"]), ""])
    click.echo("\nThroughput / mean queue of the links in and around each fault:")
    print_table(["Fault", "Before", "During", "After", "Recovery"], rows)
    print_fault_notes(faults, describe_cover)
