"""The report of one run of nodes."""

from spatial_csma.air import Summary
from spatial_csma.nodes.report import common
from spatial_csma.nodes.results import headlines, wording
from spatial_csma.nodes.results.wording import Figures, percent, plain
from spatial_csma.report.content import Content, Panel, Row, Table, baseline_of
from spatial_csma.results.headlines import all_of
from spatial_csma.results.result import Result


def content_of(result: Result) -> Content:
    summary = result.summary
    panels = [
        Panel("headlines", "", all_of(headlines.of_packets(summary))),
        Panel("radios", "", all_of(headlines.of_radios(summary))),
    ]
    plots = [
        *common.over_time({"run": summary} | baseline_of(result)),
        *common.by_node({"run": summary}),
    ]
    nodes = list(map(_node_row, wording.worst_first(summary)))
    tables = [
        common.faults({"": summary}),
        _losses(summary, "Packets", "Most at node"),
        _losses(summary, "Frames", "Most from node"),
        _losses(summary, "ACKs", "Most from node"),
        Table("nodes", "Nodes", "The worst first. Lost here counts packets of any origin.", nodes),
    ]
    runs = {result.path.name: common.introduce(result)}
    return Content(runs, panels, plots, tables, common.FOOTNOTE, wording.verdict(summary))


def _losses(summary: Summary, what: str, where: str) -> Table:
    rows = [
        {"Cause": plain(loss.cause), what: loss.amount, where: loss.node, "There": loss.there}
        for loss in wording.losses(summary, what.lower())
    ]
    return Table(f"{what.lower()}-lost", f"{what} lost", "", rows, wide=False)


def _node_row(row: Figures) -> Row:
    return {
        "Node": row["id"],
        "Born": row["generated"],
        "Delivered (%)": percent(row["delivery_ratio"]),
        "Commonest loss": next(map(plain, row["dropped"]), None),
        "Delay (ms)": row["delay_ms"]["mean"],
        "p95 (ms)": row["delay_ms"]["p95"],
        "Hops": row["mean_hops"],
        "Lost here": sum(row["dropped_here"].values()),
        "Frames": row["frames_sent"],
        "Frames lost": sum(wording.lost_frames(row["frames"]).values()),
        "On (%)": percent(row["duty_cycle"]),
        "mJ": row["energy_mj"],
    }
