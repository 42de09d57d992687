"""The report that compares runs of links."""

from collections.abc import Sequence

from spatial_csma.air import Summary
from spatial_csma.report import comparing
from spatial_csma.report.comparing import Contest
from spatial_csma.report.content import Content, Plot, Row, by_label
from spatial_csma.report.names import legends
from spatial_csma.report.numbers import shown
from spatial_csma.results.headlines import values_of
from spatial_csma.results.result import Result
from spatial_csma.slotted.report import common, faults, figures, site_figure, verdict
from spatial_csma.slotted.report.differences import settings_that_differ
from spatial_csma.slotted.report.scale import Scale, common_to
from spatial_csma.slotted.summary import headlines
from spatial_csma.slotted.summary.window import offered


def content_of(results: list[Result]) -> Content:
    runs, differences = by_label(results), settings_that_differ(results)
    summaries = {label: result.summary for label, result in runs.items()}
    names, scale = legends(list(runs), differences), common_to(summaries.values())
    columns = {label: _column(result) for label, result in runs.items()}
    tables = [
        comparing.side_by_side("figures", "Side by side", _note(summaries), columns),
        comparing.settings(list(runs), differences),
        faults.table(summaries, scale),
    ]
    introduced = dict(zip(runs, map(common.introduce, results, names), strict=True))
    plots = _plots(dict(zip(names, results, strict=True)), scale)
    words, warnings = _verdict(summaries, scale), _warnings(summaries, scale)
    return Content(introduced, [], plots, tables, common.FOOTNOTE, words, warnings)


def _plots(runs: dict[str, Result], scale: Scale) -> list[Plot]:
    summaries = {name: result.summary for name, result in runs.items()}
    plots = [*_layouts(runs), *common.over_time(summaries, scale), common.delays(runs, scale)]
    ids, *others = {result.ids for result in runs.values()}
    if not others:
        plots += _by_link(ids, summaries, scale) + _energy_plots(ids, summaries)
    return plots


def _layouts(runs: dict[str, Result]) -> list[Plot]:
    names = comparing.distinct_layouts(runs)
    top = max((site_figure.queues_of(runs[name]).max() for name in names), default=0)
    return comparing.numbered({name: site_figure.plot_of(runs[name], top) for name in names})


def _verdict(summaries: figures.Summaries, scale: Scale) -> str:
    def delay(summary: Summary) -> float | None:
        slots: float | None = summary["delay"]["mean"]
        return slots and slots * scale.delay(summary)

    contests = [
        Contest(
            "Throughput per link",
            lambda each: each["throughput"] * scale.rate(each) if each["arrived"] else None,
            max,
            lambda rate: f"{shown(rate)} {scale.rate_unit}",
        ),
        Contest("Mean delay", delay, min, lambda time: f"{shown(time)} {scale.delay_unit}"),
    ]
    answers = {label: verdict.kept_up(summary) for label, summary in summaries.items()}
    return comparing.verdict(summaries, answers, contests)


def _warnings(summaries: figures.Summaries, scale: Scale) -> list[str]:
    loads = {
        label: offered(summary) * scale.rate(summary)
        for label, summary in summaries.items()
        if not summary.get("saturated")  # there, arrivals follow deliveries
    }
    warnings = comparing.unequal_load(loads, f"{scale.rate_unit} per link")
    if not scale.has_radio and any(summary["airtime"] for summary in summaries.values()):
        warnings.append(
            "Only some runs have a radio, so they are compared in slots, whose length may differ."
        )
    return warnings


def _column(result: Result) -> Row:
    summary = result.summary
    worst = summary["per_link"][verdict.worst_first(summary)[0]]
    return {
        **{key.capitalize(): summary[key] for key in ("policy", "runtime", "slots")},
        "Air": common.describe_channel(result),
        "Kept up": comparing.ANSWERS[verdict.kept_up(summary)],
        "Worst link": worst["id"],
        "Its mean queue": worst["mean_queue"],
        **values_of(headlines.in_engineers_units(summary)),
        **values_of(headlines.in_slots(summary)),
        **values_of(headlines.of_energy(summary)),
        **common.overhead(summary),
        "Mean queues cover": common.covered(summary, queue=True),
        "Other figures cover": common.covered(summary),
        "Digest": summary["digest"][:12],
    }


def _note(summaries: figures.Summaries) -> str:
    notes = ["Unless marked, throughput and control frames are per slot, and delays in slots."]
    airtimes = {label: s["airtime"]["note"] for label, s in summaries.items() if s.get("airtime")}
    for note in dict.fromkeys(airtimes.values()):
        labels = [label for label, own in airtimes.items() if own == note]
        whose = "" if len(labels) == len(airtimes) else f" of {', '.join(labels)}"
        notes.append(f"Airtime{whose}: {note}.")
    if any(summary["energy"] for summary in summaries.values()):
        notes.append("Energy is the mean link's, and per packet means per delivered packet.")
    return " ".join(notes)


def _by_link(ids: Sequence[str], summaries: figures.Summaries, scale: Scale) -> list[Plot]:
    queues = {name: [k["mean_queue"] for k in s["per_link"]] for name, s in summaries.items()}
    rates = {
        name: [link["throughput"] * scale.rate(summary) for link in summary["per_link"]]
        for name, summary in summaries.items()
    }
    queue = figures.by_link(ids, queues, "Mean queue (packets)")
    rate = figures.by_link(ids, rates, f"Throughput ({scale.rate_unit})")
    covers = common.covers(summaries.values(), queue=True)
    return [
        Plot("queue-by-link", "Queue by link", "", queue, covers=covers, why_empty=common.NO_QUEUE),
        common.of_deliveries("throughput-by-link", "Throughput by link", rate, summaries),
    ]


def _energy_plots(ids: Sequence[str], summaries: figures.Summaries) -> list[Plot]:
    """A run with no energy stays in as a gap, so that each run keeps its colour."""
    if not any(summary["energy"] for summary in summaries.values()):
        return []
    plots = []
    for name, title, key, unit in (
        ("energy-by-link", "Energy by link", "mj_per_packet", "mJ"),
        ("radio-on-by-link", "Radio on by link", "radio_on_ms_per_packet", "ms"),
    ):
        series = {
            label: [link.get("energy", {}).get(key) for link in summary["per_link"]]
            for label, summary in summaries.items()
        }
        figure = figures.by_link(ids, series, f"{unit} per delivered packet")
        plots.append(common.of_deliveries(name, title, figure, summaries))
    return plots
