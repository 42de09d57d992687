"""The report that compares runs of nodes."""

import numpy as np

from spatial_csma.air import Summary
from spatial_csma.nodes.report import common, route_map
from spatial_csma.nodes.results import headlines, wording
from spatial_csma.report import comparing
from spatial_csma.report.comparing import Contest
from spatial_csma.report.content import Content, Plot, Row, by_label
from spatial_csma.report.differences import inputs_of, those_that_differ
from spatial_csma.report.names import legends
from spatial_csma.report.numbers import shown
from spatial_csma.results.headlines import values_of
from spatial_csma.results.result import Result

_CONTESTS = (
    Contest("Delivery", lambda s: s["delivery_ratio"], max, wording.describe_share),
    Contest("Mean delay", lambda s: s["delay_ms"]["mean"], min, "{:,.1f} ms".format),
    Contest("Energy per packet", lambda s: s["mj_per_packet"], min, lambda mj: f"{shown(mj)} mJ"),
)


def content_of(results: list[Result]) -> Content:
    runs, differences = by_label(results), those_that_differ(list(map(inputs_of, results)))
    summaries = {label: result.summary for label, result in runs.items()}
    names = legends(list(runs), differences)
    columns = {label: _column(result) for label, result in runs.items()}
    losses = {label: _losses(summary) for label, summary in summaries.items()}
    tables = [
        comparing.side_by_side("figures", "Side by side", "", columns),
        comparing.side_by_side("losses", "Losses by cause", "", losses, missing=0),
        comparing.settings(list(runs), differences),
        common.table_of_faults(summaries),
    ]
    introduced = dict(zip(runs, map(common.introduce, results, names), strict=True))
    plots = _plots(dict(zip(names, results, strict=True)))
    answers = {label: common.kept_up(result) for label, result in runs.items()}
    verdict = comparing.verdict(summaries, answers, _CONTESTS)
    return Content(introduced, [], plots, tables, common.FOOTNOTE, verdict, _warnings(runs))


def _plots(runs: dict[str, Result]) -> list[Plot]:
    summaries = {name: result.summary for name, result in runs.items()}
    plots = _maps(runs) + common.over_time(summaries) + common.delays(runs)
    if len({tuple(row["id"] for row in each["per_node"]) for each in summaries.values()}) == 1:
        plots += common.by_node(summaries)
    return plots


def _maps(runs: dict[str, Result]) -> list[Plot]:
    names = comparing.distinct_layouts(runs)
    values = (np.nan_to_num(route_map.values_of(runs[name].summary)) for name in names)
    top = max((each.max() for each in values), default=0)
    return comparing.numbered({name: route_map.plot_of(runs[name], top) for name in names})


def _warnings(runs: dict[str, Result]) -> list[str]:
    loaded = {
        label: result.summary for label, result in runs.items() if common.has_set_load(result)
    }
    offered = {
        label: summary["generated"] / (summary["duration_s"] - summary["warm_up_s"])
        for label, summary in loaded.items()
        if not wording.ended_in_warm_up(summary)
    }
    return comparing.unequal_load(offered, "packets per second")


def _column(result: Result) -> Row:
    summary = result.summary
    worst = wording.worst_first(summary)[0]
    return {
        "MAC": summary["policy"],
        "Routing": summary["routing"] + " (told)" * bool(summary["routes_told"]),
        "Nodes": summary["nodes"],
        "Figures cover": wording.describe_window(summary),
        "Kept up": comparing.ANSWERS[common.kept_up(result)],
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
