"""The report that compares runs of nodes."""

from collections.abc import Callable

from spatial_csma.air import Summary
from spatial_csma.nodes.report import common
from spatial_csma.nodes.report.differences import inputs_of
from spatial_csma.nodes.results import headlines, wording
from spatial_csma.report.content import Content, Row, Table, by_label, side_by_side
from spatial_csma.report.differences import those_that_differ
from spatial_csma.results.headlines import values_of
from spatial_csma.results.result import Result

_Measure = Callable[[Summary], float | None]


def content_of(results: list[Result]) -> Content:
    runs = by_label(results)
    summaries = {label: result.summary for label, result in runs.items()}
    plots = common.over_time(summaries) + common.delays(runs)
    if len({tuple(row["id"] for row in each["per_node"]) for each in summaries.values()}) == 1:
        plots += common.by_node(summaries)

    def table(name: str, title: str, columns: list[Row], missing: int | None = None) -> Table:
        values = {key: [each.get(key, missing) for each in columns] for c in columns for key in c}
        return Table(name, title, "", side_by_side(list(runs), values))

    differences = side_by_side(list(runs), those_that_differ(list(map(inputs_of, results))))
    tables = [
        table("figures", "Side by side", list(map(_column, summaries.values()))),
        table("losses", "Losses by cause", list(map(_losses, summaries.values())), missing=0),
        Table("settings", "Settings that differ", "", differences, exact=True),
        common.faults(summaries),
    ]
    introduced = {label: common.introduce(result) for label, result in runs.items()}
    return Content(introduced, [], plots, tables, common.FOOTNOTE, _verdict(summaries))


def _column(summary: Summary) -> Row:
    worst = wording.worst_first(summary)[0]
    return {
        "MAC": summary["policy"],
        "Routing": summary["routing"] + " (told)" * bool(summary["routes_told"]),
        "Nodes": summary["nodes"],
        "Figures cover": wording.describe_window(summary),
        **values_of(headlines.of_packets(summary)),
        "Worst node": worst["id"] if worst["generated"] else None,
        "It delivered (%)": wording.percent(worst["delivery_ratio"]),
        **values_of(headlines.of_radios(summary)),
        "Digest": summary["digest"][:12],
    }


def _losses(summary: Summary) -> Row:
    return {
        f"{what}: {wording.plain(loss.cause)}": loss.amount
        for what in ("Packets", "Frames", "ACKs")
        for loss in wording.losses(summary, what.lower())
    }


def _verdict(summaries: common.Summaries) -> str:
    if len({summary["digest"] for summary in summaries.values()}) == 1:
        return "The runs have one digest: every packet and frame was the same."
    measures: dict[str, tuple[Callable[..., float], Callable[[float], str], _Measure]] = {
        "Delivery": (max, wording.describe_share, lambda s: s["delivery_ratio"]),
        "Mean delay": (min, "{:,.1f} ms".format, lambda s: s["delay_ms"]["mean"]),
        "Energy per packet": (min, "{:,.3f} mJ".format, lambda s: s["mj_per_packet"]),
    }
    sentences = []
    for name, (best_of, show, value_of) in measures.items():
        values = {k: value for k, s in summaries.items() if (value := value_of(s)) is not None}
        if values:
            best = show(best_of(values.values()))
            others = [value for value in values.values() if show(value) != best]
            winners = ", ".join(label for label, value in values.items() if show(value) == best)
            against = f", against {show(best_of(others))} for the next" if others else ""
            alike = not others and len(values) == len(summaries)
            words = f"is {best} in all" if alike else f"is best in {winners}: {best}{against}"
            sentences.append(f"{name} {words}.")
    if not sentences:
        return "No packet was born in any of the runs."
    return " ".join([*sentences, "Each is one run; a sweep gives margins of error."])
