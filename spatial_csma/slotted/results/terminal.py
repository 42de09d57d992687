"""A summary of links as people read it in a terminal."""

from collections.abc import Iterator

import click

from air_interface.wording import counted
from spatial_csma.results.terminal import print_faults, print_footprints, print_lines, print_rows
from spatial_csma.slotted.results.summary import Link, LinkSummary, describe_coverage
from spatial_csma.terminal import number

_MOST_LINKS_SHOWN = 60
_FAULTS = "Throughput / mean queue of the links in and around each fault"


def print_summary(summary: LinkSummary) -> None:
    links = summary.per_link
    if len(links) > _MOST_LINKS_SHOWN:
        links = sorted(links, key=lambda link: -(link.mean_queue or 0))[:20]
        click.echo("The 20 links with the longest queues; summary.json has them all:")
    print_rows(list(map(_row, links)))
    print_lines(summary, _lines(summary), label_width=12)
    if summary.faults:
        print_faults(_FAULTS, summary.faults, lambda n: counted(n, "slot"), with_coverage=True)
    print_footprints(summary)


def _lines(summary: LinkSummary) -> Iterator[tuple[str, str]]:
    yield "Window", f"figures cover {describe_coverage(summary.slots, summary.warm_up)}"
    if not summary.distributed:
        yield "Note", "a central reference, not a distributed policy: it sees every queue"
    panels = summary.figure_table.lines(summary)
    panels["headlines"]["Delay"] = panels["headlines"]["Delay"] or "no packet was delivered"
    if summary.airtime:
        panels["airtime"]["Slot"] += f" ({summary.airtime.note})"
    for lines in panels.values():
        yield from lines.items()
    yield "Frames", _describe_frames(summary)
    if notes := summary.notes:
        yield "Notes", "means: " + ", ".join(f"{k} {number(v, 3)}" for k, v in notes.items())
    if baseline := summary.baseline:
        throughput, queue = number(baseline.throughput, 4), number(baseline.mean_queue)
        yield "Baseline", f"without faults: throughput {throughput}, mean queue {queue}"
    if summary.duplicates:
        yield "Duplicates", f"{summary.duplicates:,} packets received again after a lost ACK"
    if realtime := summary.realtime:
        lost = summary.sent - summary.acked
        yield "Losses", f"{summary.late:,} turns to lateness, {lost:,} frames to the channel"
        for label, key in (("Response", "response_ms"), ("Late by", "lateness_ms")):
            if realtime[key]["max"] is not None:
                yield label, ", ".join(f"{name} {ms:g} ms" for name, ms in realtime[key].items())
    speed = number(summary.slots_per_second, 0)
    exchanges = summary.exchanges / (summary.links * summary.measured_slots)
    yield "Speed", f"{speed} slots/s, {exchanges:.2f} exchanges per link and slot"


def _describe_frames(summary: LinkSummary) -> str:
    if not summary.sent:
        return "none was sent"
    words = f"{summary.sent:,} sent, {summary.sent - summary.acked:,} lost or not acknowledged"
    if not summary.frame_loss:
        return words
    worst = max(summary.per_link, key=lambda link: link.frame_loss or 0)
    return (
        f"{words} ({summary.frame_loss:.1%}); at worst {worst.frame_loss:.1%}, on link {worst.id}"
    )


def _row(link: Link) -> dict[str, str]:
    row = {
        "Link": link.id,
        "Delivered": f"{link.delivered:,}",
        "Throughput": number(link.throughput, 3),
        "Mean queue": number(link.mean_queue),
        "Mean delay": number(link.delay.mean, 1),
        "Dropped": f"{sum(link.dropped.values()):,}",
        "Updates": f"{link.updates:,}",
        "Frame loss": "-" if link.frame_loss is None else f"{link.frame_loss:.1%}",
    }
    if link.delay_ms:
        row["kbit/s"] = number(link.throughput_kbit_s or 0)
        row["Delay (ms)"] = number(link.delay_ms.mean, 1)
    if link.energy:
        row["mJ/packet"] = number(link.energy.mj_per_packet, 3)
    return row
