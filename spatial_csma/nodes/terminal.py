"""A summary of nodes as people read it in a terminal. What matters most comes last."""

from collections.abc import Iterator

import click

from air_interface.wording import counted, one_line
from spatial_csma.air import Summary
from spatial_csma.nodes.results import headlines, wording
from spatial_csma.nodes.results.wording import Figures, describe_share
from spatial_csma.results.headlines import in_words
from spatial_csma.terminal import number, print_fault_notes, print_footprints, print_table

_MOST_NODES_SHOWN = 20
_WORST_SHOWN = 10
_MOST_FAULTS_SHOWN = 20


def print_summary(summary: Summary) -> None:
    _print_nodes(summary)
    if summary["faults"] and summary["generated"]:
        _print_faults(summary["faults"])
    title = "{scenario}: {what}, seed {seed}, runtime {runtime}"
    click.echo(f"\n{one_line(title.format(**summary, what=wording.describe_run(summary)))}")
    for label, text in _lines(summary):
        if text:
            click.echo(f"  {label:<14}{one_line(text)}")
    print_footprints(summary, wording.HAS_DEADLINE)


def _lines(summary: Summary) -> Iterator[tuple[str, str]]:
    yield "Figures cover", wording.describe_window(summary)
    yield "Routes", wording.describe_routes(summary)
    if summary["generated"]:
        for label, line in headlines.of_packets(summary).items():
            yield label, in_words(line) or "no packet arrived"
    elif wording.follows_packets(summary):
        yield "Packets", "none was born"
    yield "Note", wording.describe_own_packets(summary)
    yield "Worst", wording.describe_worst(summary)
    yield from _losses(summary, "Packets lost", "packets", "at")
    for label, line in headlines.of_radios(summary).items():
        yield label, in_words(line)
    yield from _losses(summary, "Frames lost", "frames", "from")
    yield from _losses(summary, "ACKs lost", "acks", "from")
    if summary["duplicates"]:
        yield "Duplicates", f"{counted(summary['duplicates'], 'packet')} arrived again"
    if baseline := summary.get("baseline"):
        figures = _phase(baseline | {"mean_delay_ms": baseline["delay_ms"]["mean"]})
        yield "Baseline", f"without faults, delivered / mean delay: {figures}"
    if realtime := summary.get("realtime"):
        yield "Real time", f"at most {realtime['max_lag_ms']:,g} ms behind the clock"
    yield "Expectations", wording.describe_expectations(summary)
    speed = number(summary["simulated_s_per_second"], 1)
    yield "Speed", f"{speed} simulated s per second, {counted(summary['exchanges'], 'exchange')}"
    yield "Digest", summary["digest"]


def _losses(summary: Summary, label: str, kind: str, place: str) -> Iterator[tuple[str, str]]:
    for row, loss in enumerate(wording.losses(summary, kind)):
        yield "" if row else label, wording.describe_loss(loss, place)


def _print_nodes(summary: Summary) -> None:
    rows = summary["per_node"]
    if len(rows) > _MOST_NODES_SHOWN:
        click.echo(f"The {_WORST_SHOWN} worst of {len(rows):,} nodes; the report has them all:")
        rows = wording.worst_first(summary)[:_WORST_SHOWN]
    cells = [
        {"Node": row["id"]}
        | (_packet_cells(row) if summary["generated"] else {})
        | _radio_cells(row)
        for row in rows
    ]
    print_table(list(cells[0]), (list(row.values()) for row in cells))


def _packet_cells(row: Figures) -> dict[str, str]:
    return {
        "Born": f"{row['generated']:,}",
        "Delivered": describe_share(row["delivery_ratio"]),
        "Delay (ms)": number(row["delay_ms"]["mean"], 1),
        "Hops": number(row["mean_hops"], 1),
        "Lost here": f"{sum(row['dropped_here'].values()):,}",
    }


def _radio_cells(row: Figures) -> dict[str, str]:
    return {
        "Frames": f"{row['frames_sent']:,}",
        "Lost": f"{sum(wording.lost_frames(row['frames']).values()):,}",
        "On": describe_share(row["duty_cycle"]),
        "mJ": number(row["energy_mj"], 1),
    }


def _print_faults(faults: list[Figures]) -> None:
    def phases(figures: Figures) -> list[str]:
        return [_phase(figures[phase]) for phase in wording.PHASES]

    rows = []
    for place, fault in enumerate(faults[:_MOST_FAULTS_SHOWN], 1):
        name = f"{place}. {wording.describe_fault(fault)}"
        rows.append([name, *phases(fault), wording.describe_recovery(fault)])
        if "baseline" in fault:
            rows.append(["  without faults", *phases(fault["baseline"]), ""])
    click.echo(
        "\nDelivered / mean delay of packets that ended before each fault, or were born since:"
    )
    print_table(["Fault", "Before", "During", "After", "Recovery"], rows)
    print_fault_notes(faults[:_MOST_FAULTS_SHOWN])
    if len(faults) > _MOST_FAULTS_SHOWN:
        click.echo(f"The report has {len(faults) - _MOST_FAULTS_SHOWN:,} more.")


def _phase(figures: Figures | None) -> str:
    if not figures or figures["delivery_ratio"] is None:
        return "-"
    delay = figures["mean_delay_ms"]
    share = describe_share(figures["delivery_ratio"])
    return share if delay is None else f"{share} / {delay:,.1f} ms"
