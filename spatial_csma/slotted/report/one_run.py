"""The report of one run of links."""

from typing import Any

from spatial_csma.air import Summary
from spatial_csma.report.content import (
    Content,
    Panel,
    Plot,
    Row,
    Table,
    footprint_tables,
    with_baseline,
)
from spatial_csma.results.headlines import all_of, values_of
from spatial_csma.results.result import Result
from spatial_csma.slotted.report import common, faults, figures, site_figure, verdict
from spatial_csma.slotted.report.scale import SLOTS
from spatial_csma.slotted.summary import headlines
from spatial_csma.slotted.summary.window import measured_slots
from spatial_csma.slotted.summary.wording import IN_SLOTS


def content_of(result: Result) -> Content:
    summary = result.summary
    predicted, links = _links(result)
    plots = [
        site_figure.plot_of(result),
        *common.over_time(with_baseline(result), SLOTS),
        common.delays({"run": result}, SLOTS),
        *_by_link(result),
        *predicted,
    ]
    overhead = [{"": key, "Per slot": value} for key, value in common.overhead(summary).items()]
    energy = [
        {"Link": link["id"]} | values_of(headlines.of_energy(link))
        for link in summary["per_link"]
        if "energy" in link
    ]
    whole = f"{common.covers([summary])}."
    spenders = sorted(range(len(energy)), key=lambda link: -(energy[link]["Energy (mJ)"] or 0))
    tables = [
        faults.table({"": summary}, SLOTS),
        _packets(summary),
        Table("control", "Control overhead", whole, overhead, wide=False),
        links,
        Table(
            "energy-by-link",
            "Energy by link",
            f"The most first. {whole}",
            energy,
            shape="members",
            order=spenders,
        ),
        *footprint_tables(summary, IN_SLOTS),
    ]
    runs = {result.path.name: common.introduce(result)}
    subject = "{policy}, {scenario}".format_map(summary)
    words = verdict.in_words(summary)
    return Content(runs, _panels(summary), plots, tables, common.FOOTNOTE, words, subject=subject)


def _panels(summary: Summary) -> list[Panel]:
    airtime = f"Airtime: {summary['airtime']['note']}." if summary["airtime"] else ""
    energy = "For the mean link, which is two radios. Per packet means per delivered packet."
    if summary["status"] == "running":
        energy += " It is from the last summary that the run saved, which may cover fewer slots."
    return [
        Panel("headlines", _windows(summary), all_of(headlines.in_slots(summary))),
        Panel("airtime", airtime, all_of(headlines.in_engineers_units(summary))),
        Panel("energy", energy, all_of(headlines.of_energy(summary))),
    ]


def _windows(summary: Summary) -> str:
    queue, rest = common.covered(summary, queue=True), common.covered(summary)
    if queue == rest:
        return f"All figures cover {rest}."
    return f"The mean queue covers {queue}, and the other figures {rest}."


def _by_link(result: Result) -> list[Plot]:
    links, ids = result.summary["per_link"], result.ids
    rates = {
        "delivered": [k["throughput"] for k in links],
        "offered": [k["arrived"] / measured_slots(result.summary) for k in links],
    }
    delays = {f"{p}th percentile": [k["delay"][f"p{p}"] for k in links] for p in (50, 95, 99)}
    throughput = figures.by_link(ids, rates, "Throughput (packets per slot)", reference="offered")
    delay, runs = figures.by_link(ids, delays, "Delay (slots)"), {"": result.summary}
    return [
        common.of_deliveries("throughput-by-link", "Throughput by link", throughput, runs),
        common.of_deliveries("delay-by-link", "Delay by link", delay, runs),
    ]


def _links(result: Result) -> tuple[list[Plot], Table]:
    """The table of links, and the plot of its predicted success if it has that."""
    rows = [_link_row(link) for link in result.summary["per_link"]]
    note = f"The worst first. {_windows(result.summary)} Delays are in slots, unless marked."
    order = verdict.worst_first(result.summary)
    table = Table("links", "Links", note, rows, shape="members", order=order)
    if isinstance(success := result.resolved.success, str):
        return [], table._replace(note=f"{note} Predicted success is left out: {success}.")
    for row, measured, predicted in zip(rows, success.measured, success.predicted, strict=True):
        row |= {"Success": measured, "Predicted": predicted}
    method = f"{success.method} {result.resolved.caveat}".strip()
    why = "No frame was acknowledged." if result.summary["sent"] else "No link sent a frame."
    draw = figures.success(success)
    return [Plot("success", "Success probability", method, draw, why_empty=why)], table


def _link_row(link: dict[str, Any]) -> Row:
    row = {
        "Link": link["id"],
        "Arrived": link["arrived"],
        "Delivered": link["delivered"],
        "Dropped": sum(link["dropped"].values()),
        "Throughput": link["throughput"],
        "Mean queue": link["mean_queue"],
        **{f"Delay {name}": link["delay"][name] for name in ("p50", "p95", "p99")},
        "Updates": link["updates"],
    }
    if "delay_ms" in link:
        row |= {"kbit/s": link["throughput_kbit_s"], "Delay p95 (ms)": link["delay_ms"]["p95"]}
    return row


def _packets(summary: Summary) -> Table:
    ledger = {"From the warm-up": summary["queued_before"]} if summary.get("warm_up") else {}
    ledger |= {key.capitalize(): summary[key] for key in ("arrived", "delivered", "queued")}
    dropped = {f"Dropped: {why}": count for why, count in summary["dropped"].items()}
    ledger |= (dropped or {"Dropped": 0}) | {"Duplicates received": summary["duplicates"]}
    rows = [{"": key, "Count": count} for key, count in ledger.items()]
    return Table("packets", "Packets", "", rows, wide=False)
