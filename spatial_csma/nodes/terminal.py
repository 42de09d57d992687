"""A summary of nodes as people read it in a terminal. What matters most comes last."""

from collections.abc import Iterator

import click

from air_interface.wording import counted
from spatial_csma.nodes.results import descriptions
from spatial_csma.nodes.results.summary import Node, NodeSummary, describe_delivery, describe_share
from spatial_csma.results.terminal import print_faults, print_footprints, print_lines, print_rows
from spatial_csma.terminal import number

_MOST_NODES_SHOWN = 20
_WORST_SHOWN = 10
_MOST_FAULTS_SHOWN = 20
_FAULTS = "Delivered / mean delay of packets that ended before each fault, or were born since"


def print_summary(summary: NodeSummary) -> None:
    nodes = summary.per_node
    if len(nodes) > _MOST_NODES_SHOWN:
        click.echo(f"The {_WORST_SHOWN} worst of {len(nodes):,} nodes; the report has them all:")
        nodes = summary.worst_first()[:_WORST_SHOWN]
    print_rows([_row(node, with_packets=bool(summary.generated)) for node in nodes])
    if summary.faults and summary.generated:
        print_faults(_FAULTS, summary.faults[:_MOST_FAULTS_SHOWN], "{:g} s".format)
        if len(summary.faults) > _MOST_FAULTS_SHOWN:
            click.echo(f"The report has {len(summary.faults) - _MOST_FAULTS_SHOWN:,} more.")
    print_lines(summary, _lines(summary), label_width=14)
    print_footprints(summary)


def _lines(summary: NodeSummary) -> Iterator[tuple[str, str]]:
    losses, panels = descriptions.losses(summary), summary.figure_table.lines(summary)

    def lost(what: str, preposition: str) -> Iterator[tuple[str, str]]:
        for row, loss in enumerate(losses[what]):
            yield "" if row else f"{what} lost", loss.describe(preposition)

    yield "Figures cover", summary.window
    yield "Routes", descriptions.describe_routes(summary)
    of_packets = panels.pop("headlines")
    if summary.generated:
        yield from (of_packets | {"Delay": of_packets["Delay"] or "no packet arrived"}).items()
    elif summary.follows_packets:
        yield "Packets", "none was born"
    yield "Note", descriptions.describe_own_packets(summary)
    yield "Worst", descriptions.describe_worst(summary)
    yield from lost("Packets", "at")
    for lines in panels.values():
        yield from lines.items()
    yield from lost("Frames", "from")
    yield from lost("ACKs", "from")
    if summary.duplicates:
        yield "Duplicates", f"{counted(summary.duplicates, 'packet')} arrived again"
    if baseline := summary.baseline:
        delivery = describe_delivery(baseline.delivery_ratio, baseline.delay_ms.mean)
        yield "Baseline", f"without faults, delivered / mean delay: {delivery}"
    if summary.realtime:
        yield "Real time", f"at most {summary.realtime['max_lag_ms']:,g} ms behind the clock"
    yield "Expectations", descriptions.describe_expectations(summary)
    speed = number(summary.simulated_s_per_second, 1)
    yield "Speed", f"{speed} simulated s per second, {counted(summary.exchanges, 'exchange')}"


def _row(node: Node, with_packets: bool) -> dict[str, str]:
    packets = {
        "Born": f"{node.generated:,}",
        "Delivered": describe_share(node.delivery_ratio),
        "Delay (ms)": number(node.delay_ms.mean, 1),
        "Hops": number(node.mean_hops, 1),
        "Lost here": f"{sum(node.dropped_here.values()):,}",
    }
    return {
        "Node": node.id,
        **(packets if with_packets else {}),
        "Frames": f"{node.frames_sent:,}",
        "Lost": f"{node.frames_lost:,}",
        "On": describe_share(node.duty_cycle),
        "mJ": number(node.energy_mj, 1),
    }
