"""The report of one run of nodes."""

from itertools import islice

from spatial_csma.air import Summary
from spatial_csma.nodes.report import common, route_map
from spatial_csma.nodes.results import headlines, wording
from spatial_csma.nodes.results.stored_run import SERIAL_LOG, console_lines
from spatial_csma.nodes.results.wording import Figures, percent, plain
from spatial_csma.report.content import Content, Panel, Row, Table, footprint_tables, with_baseline
from spatial_csma.results.headlines import all_of
from spatial_csma.results.result import Result

_MOST_LINES = 200
_KEPT_UP = {
    True: "It kept up. ",
    False: "It did not keep up: queues grew or overflowed. ",
    None: "",
}


def content_of(result: Result) -> Content:
    summary = result.summary
    has_packets = wording.follows_packets(summary)
    window = f"{common.covers([summary])}."
    panels = [
        Panel("headlines", window, all_of(headlines.of_packets(summary)) if has_packets else []),
        Panel("radios", window, all_of(headlines.of_radios(summary))),
    ]
    plots = [
        route_map.plot_of(result),
        *common.over_time(with_baseline(result)),
        *common.delays({"run": result}),
        *common.by_node({"run": summary}),
    ]
    nodes = [
        {"Node": row["id"]} | (_packet_cells(row) if has_packets else {}) | _radio_cells(row)
        for row in wording.worst_first(summary)
    ]
    lost_here = " Lost here counts packets of any origin." if has_packets else ""
    tables = [
        _expectations(result),
        common.table_of_faults({"": summary}) if has_packets else _bare_faults(summary),
        _losses(summary),
        Table("nodes", "Nodes", f"The worst first. {window}{lost_here}", nodes, shape="members"),
        *footprint_tables(summary, wording.HAS_DEADLINE),
        _console(result),
    ]
    runs = {result.path.name: common.introduce(result)}
    verdict = _KEPT_UP[common.kept_up(result)] + wording.verdict(summary)
    subject = "{policy}, {scenario}".format_map(summary)
    return Content(runs, panels, plots, tables, common.FOOTNOTE, verdict, subject=subject)


def _bare_faults(summary: Summary) -> Table:
    rows: list[Row] = [{"Fault": wording.describe_fault(fault)} for fault in summary["faults"]]
    return Table("faults", "Faults", "Only the consoles tell what each did to a stack.", rows)


def _losses(summary: Summary) -> Table:
    rows = [
        {
            "Lost": f"{what}: {plain(loss.cause)}",
            "How many": loss.amount,
            "Node with the most": loss.node,
            "It had": loss.there,
        }
        for what in ("Packets", "Frames", "ACKs")
        for loss in wording.losses(summary, what.lower())
    ]
    note = "A packet counts at the node that lost it, and a frame or an ACK at its sender."
    return Table("losses", "Losses by cause", note, rows)


def _expectations(result: Result) -> Table:
    expected = result.resolved.keys["expect"]
    rows = [
        {
            "Expected": ("never: " if each["never"] else "") + each["text"],
            "Node": ", ".join(map(str, node)) if isinstance(node, list) else node,
            "From (s)": keys["after_s"],
            "By (s)": keys.get("by_s"),
            "Met": {True: "yes", False: "NO", None: "not judged"}[each["met"]],
            "Line at (s)": each["time_s"],
        }
        for each, keys in zip(result.summary["expectations"], expected, strict=True)
        for node in [keys.get("node")]
    ]
    return Table("expectations", "Expectations", "", rows, exact=True)


def _console(result: Result) -> Table:
    lines = list(islice(console_lines(result.path), _MOST_LINES + 1))
    rows = [dict(zip(("Time (s)", "Node", "Line"), line, strict=True)) for line in lines]
    note = f"It begins so; {SERIAL_LOG} has the rest." if rows[_MOST_LINES:] else ""
    return Table("console", "Console", note, rows[:_MOST_LINES], exact=True)


def _packet_cells(row: Figures) -> Row:
    return {
        "Born": row["generated"],
        "Delivered (%)": percent(row["delivery_ratio"]),
        "Commonest loss": next(map(plain, row["dropped"]), None),
        "Delay (ms)": row["delay_ms"]["mean"],
        "p95 (ms)": row["delay_ms"]["p95"],
        "Hops": row["mean_hops"],
        "Lost here": sum(row["dropped_here"].values()),
    }


def _radio_cells(row: Figures) -> Row:
    return {
        "Frames": row["frames_sent"],
        "Frames lost": sum(wording.lost_frames(row["frames"]).values()),
        "On (%)": percent(row["duty_cycle"]),
        "mJ": row["energy_mj"],
    }
