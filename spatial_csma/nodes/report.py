"""What is particular to the report of nodes: its verdict, its tables, and the map of routes."""

import statistics
from collections.abc import Sequence
from functools import partial
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from channel_emulator.geometry import Floats
from channel_emulator.nodes.settings import microseconds
from spatial_csma.nodes.results import descriptions
from spatial_csma.nodes.results.summary import Node, NodeSummary, describe_cause, describe_share
from spatial_csma.nodes.results.tables import PACKETS, SERIAL_LOG, console_lines
from spatial_csma.nodes.results.verdict import verdict_of
from spatial_csma.plotting import COLOURS, GREY
from spatial_csma.report import site_map
from spatial_csma.report.assembly import assemble, fault_table
from spatial_csma.report.charts import MOST_VECTOR_POINTS
from spatial_csma.report.content import Curve, Plot, Row, RunReport, Score, Table, Unit
from spatial_csma.report.names import shown
from spatial_csma.results.delays import DelayHistogram
from spatial_csma.results.figures import percent
from spatial_csma.results.result import Result

_NONE_ARRIVED = "No packet reached its destination."
_ALWAYS_ON = 0.999
_MOST_POINTS = 60
_PACKETS_IN_A_POINT = 20
_MOST_LINES = 200
_MOST_NAMED = 60
_MOST_ARROWS = 100
_ARROW_HEAD = 0.016  # of the drawing


class NodeReport(RunReport[NodeSummary]):
    footnote = (
        "A node's delivery and delay are those of the packets born there. Delay runs from birth to "
        "the first arrival at the destination. A lost frame is one that its addressee did not "
        "receive, so a broadcast is never lost. Energy is the radio's alone."
    )
    time_axis, recovery_unit = Unit("Time of birth (s)"), Unit("s")
    fault_caption = (
        "The share delivered, and the mean delay, of all nodes' packets around each fault."
    )
    fault_columns = (
        ("Delivered {} (%)", "delivery_ratio", 100),
        ("Delay {} (ms)", "mean_delay_ms", 1),
    )

    def __init__(self, result: Result, compared: Sequence[Result] = ()) -> None:
        super().__init__(result, compared)
        summary, traffic = self.summary, result.resolved.keys["traffic"]
        self.window, routes = summary.window, descriptions.describe_routes(summary)
        self.description = f"{summary.description} · figures cover {self.window}"
        self.description += routes and f" · routes {routes}"
        self.progress = f"{summary.duration_s:g} of {summary.planned_duration_s:g} s"
        self.warm_up_and_end = summary.warm_up_s, summary.duration_s
        # Under saturation, packets are born as fast as they leave.
        is_saturated = traffic["model"] == "saturated" and "file" not in traffic
        self._has_set_load = bool(summary.generated) and not (
            is_saturated or summary.firmware_nodes
        )
        self.load = summary.offered_per_s if self._has_set_load else None, "packets per second"

    def kept_up(self) -> bool | None:
        if not self._has_set_load or self.summary.status == "running":
            return None
        if self.summary.has_warning("growing-queue"):
            return False
        # A network that drops its packets has no growing queue either.
        return (self.summary.delivery_ratio or 0) >= self.enough_delivered or None

    def verdict(self) -> str:
        words = {
            True: "It kept up. ",
            False: "It did not keep up: queues grew or overflowed. ",
            None: "",
        }
        expected = descriptions.describe_expectations(self.summary)
        expected = expected and f"Expectations: {expected}. "
        sentences = " ".join(filter(None, verdict_of(self.summary)))
        return f"{sentences} {words[self.kept_up()]}{expected}".strip()

    def panel_caption(self, name: str) -> str:
        is_shown = name != "headlines" or self.summary.follows_packets
        return super().panel_caption(name) if is_shown else ""

    def scores(self) -> list[Score]:
        summary = self.summary
        return [
            Score("Delivery", summary.delivery_ratio, max, describe_share),
            Score("Mean delay", summary.delay_ms.mean, min, "{:,.1f} ms".format),
            Score("Energy per packet", summary.mj_per_packet, min, lambda mj: f"{shown(mj)} mJ"),
        ]

    def column(self) -> Row:
        summary, worst = self.summary, self.summary.worst_first()[0]
        return {
            "MAC": summary.policy,
            "Routing": summary.routing + " (told)" * bool(summary.routes_told),
            "Nodes": summary.nodes,
            "Figures cover": self.window,
            "Kept up": self.kept_up_in_words(),
            **self.figures("headlines"),
            "Worst node": worst.id if worst.generated else None,
            "It delivered (%)": percent(worst.delivery_ratio),
            **self.figures(),
        }

    def losses(self) -> Row:
        return {loss.name: loss.amount for loss in descriptions.losses(self.summary)}

    def over_time(self) -> list[Curve]:
        """Bins are joined, because a ratio of two or three packets is noise."""
        born = sum(self.summary.timeline.generated)
        series = self.summary.series(min(max(born // _PACKETS_IN_A_POINT, 10), _MOST_POINTS))
        bins = np.array([series[key] for key in ("time", "delivery_ratio", "mean_delay_ms")], float)
        times, ratios, delays = bins[:, ~np.isnan(bins[1])]
        return [
            Curve("Delivery", "Delivered (%)", 100 * ratios, _NONE_ARRIVED, born > 0, times),
            Curve("Delay", "Mean delay (ms)", delays, _NONE_ARRIVED, born > 0, times),
        ]

    def delays(self) -> Curve:
        histogram, warm_up_us = DelayHistogram(1), microseconds(self.summary.warm_up_s)
        for packets in self.result.parts(PACKETS, ["born_us", "ended_us", "delay_ms"]):
            born, ended = (packets.drop_null()[key].to_numpy() for key in ("born_us", "ended_us"))
            delays_us = (ended - born)[born >= warm_up_us]
            histogram.add(np.zeros_like(delays_us), delays_us)
        (values, counts), wanted = histogram.counts(), bool(self.summary.generated)
        return Curve("Delay", "Delay (ms)", counts, _NONE_ARRIVED, wanted, values / 1000)

    def by_member(self) -> list[Curve]:
        nodes, summary = self.summary.per_node, self.summary
        ratios = [percent(node.delivery_ratio) for node in nodes]
        delays = [node.delay_ms.mean for node in nodes]
        on = [percent(node.duty_cycle) for node in nodes]
        sleep = statistics.median(node.duty_cycle or 0 for node in nodes) < _ALWAYS_ON
        return [
            Curve("Delivery", "Delivered (%)", ratios, _NONE_ARRIVED, bool(summary.generated)),
            Curve("Delay", "Mean delay (ms)", delays, _NONE_ARRIVED, bool(summary.delivered)),
            Curve("Radio on", "Radio on (%)", on, "No radio was on.", sleep and on[0] is not None),
        ]

    def tables(self) -> list[Table]:
        summary, faults = self.summary, fault_table({"": self})
        caption = f"The worst first. All figures cover {self.window}."
        if summary.follows_packets:
            caption += " Lost here counts packets of any origin."
        else:
            names: list[Row] = [{"Fault": fault.name} for fault in summary.faults]
            why = "Only the consoles tell what each did to a stack."
            faults = Table("faults", "Faults", why, names)
        losses = [
            {
                "Lost": loss.name,
                "How many": loss.amount,
                "Node with the most": loss.node,
                "It had": loss.there,
            }
            for loss in descriptions.losses(summary)
        ]
        where = "A packet counts at the node that lost it, and a frame or an ACK at its sender."
        nodes = list(map(self._row, summary.worst_first()))
        lines = islice(console_lines(self.result.path), _MOST_LINES + 1)
        console = [dict(zip(("Time (s)", "Node", "Line"), line, strict=True)) for line in lines]
        rest = f"It begins so; {SERIAL_LOG} has the rest." if console[_MOST_LINES:] else ""
        return [
            Table("expectations", "Expectations", "", self._expectations(), exact=True),
            faults,
            Table("losses", "Losses by cause", where, losses),
            Table("nodes", "Nodes", caption, nodes, shape="members"),
            Table("console", "Console", rest, console[:_MOST_LINES], exact=True),
        ]

    def _expectations(self) -> list[Row]:
        expected = self.result.resolved.keys["expect"]
        return [
            {
                "Expected": ("never: " if each.never else "") + each.text,
                "Node": ", ".join(map(str, node)) if isinstance(node, list) else node,
                "From (s)": keys["after_s"],
                "By (s)": keys.get("by_s"),
                "Met": {True: "yes", False: "NO", None: "not judged"}[each.met],
                "Line at (s)": each.time_s,
            }
            for each, keys in zip(self.summary.expectations, expected, strict=True)
            for node in [keys.get("node")]
        ]

    def _row(self, node: Node) -> Row:
        packets = {
            "Born": node.generated,
            "Delivered (%)": percent(node.delivery_ratio),
            "Commonest loss": node.commonest_loss and describe_cause(node.commonest_loss),
            "Delay (ms)": node.delay_ms.mean,
            "p95 (ms)": node.delay_ms.p95,
            "Hops": node.mean_hops,
            "Lost here": sum(node.dropped_here.values()),
        }
        return {
            "Node": node.id,
            **(packets if self.summary.follows_packets else {}),
            "Frames": node.frames_sent,
            "Frames lost": node.frames_lost,
            "On (%)": percent(node.duty_cycle),
            "mJ": node.energy_mj,
        }

    def map_values(self) -> Floats:
        shares = [(node.delivery_ratio, node.duty_cycle) for node in self.summary.per_node]
        delivered, on = np.array(shares, float).T
        values: Floats = 100 * (1 - delivered if self.summary.follows_packets else on)
        return values

    def map(self, top: float = 0) -> Plot:
        """Draws the nodes with the hops that packets really made."""
        site, summary, values = self.result.resolved, self.summary, self.map_values()
        points, numbers = np.array(site.points), {n.id: n.address for n in summary.per_node}
        used = [
            (node.address, numbers[name], count)
            for node in summary.per_node
            for name, count in node.next_hops.items()
        ]
        hops = np.array(used, int).reshape(-1, 3)
        sink = site.sink if summary.follows_packets else None
        made = "frames with one addressee" if summary.firmware_nodes else "packets"
        sentences = {
            f"Each line is a hop that {made} made, and is thicker the more did.": used,
            "No packet arrived in a frame with one addressee, so no route is drawn.": not used,
            "A square is the sink.": sink is not None,
            "Grey nodes had no packets of their own.": np.isnan(values).any(),
        }

        def draw(axes: Axes) -> None:
            area = min(80, max(7000 / len(points), 3))
            if used:
                _draw_hops(axes, points[hops[:, :2]], hops[:, 2], np.ptp(points, axis=0).max())
            if sink is not None:
                (square,) = axes.plot(*points[sink], "s", c=COLOURS[1], label="sink")
                square.set(ms=max(1.6 * area**0.5, 6), mfc="none", mew=1.5)
            label = "Not delivered (%)" if summary.follows_packets else "Radio on (%)"
            site_map.members(axes, self.result.ids, site, values, label, area, _MOST_NAMED, top)

        words = site_map.describe(site, summary.noun, sentences)
        return Plot("routes", "Routes", words, draw, large=True, covers=f"Over {self.window}")


def _draw_hops(axes: Axes, ends: Floats, counts: Floats, extent: float) -> None:
    widths = 0.4 + 2.4 * np.sqrt(counts / counts.max())
    lines = LineCollection(list(ends), colors=GREY, linewidths=widths, alpha=0.6, zorder=0.9)
    lines.set(label="hop", rasterized=len(ends) > MOST_VECTOR_POINTS)
    axes.add_collection(lines)
    if len(ends) <= _MOST_ARROWS:  # heads go halfway, or they would hide a node with many children
        halves = np.stack([ends[:, 0], ends.mean(axis=1)], axis=1)
        site_map.lines(axes, site_map.arrows(halves, _ARROW_HEAD * extent)[:, [2, 1, 3]], GREY, 0.8)


content_of = partial(assemble, NodeReport)
