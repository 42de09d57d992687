"""The report that compares runs of links."""

from collections.abc import Sequence

from spatial_csma.report.content import (
    Content,
    Plot,
    Row,
    Table,
    by_label,
    side_by_side,
)
from spatial_csma.results.headlines import values_of
from spatial_csma.results.result import Result
from spatial_csma.slotted.report import common, figures
from spatial_csma.slotted.report.differences import settings_that_differ
from spatial_csma.slotted.summary import headlines


def content_of(results: list[Result]) -> Content:
    runs = by_label(results)
    summaries = {label: result.summary for label, result in runs.items()}
    plots = common.over_time(summaries) + common.delays(runs)
    ids = results[0].scenario.link_ids
    if all(result.scenario.link_ids == ids for result in results):
        plots += _by_link(ids, summaries) + _energy_plots(ids, summaries)
    columns = list(map(_column, results))
    values = {key: [each.get(key) for each in columns] for column in columns for key in column}
    differences = side_by_side(list(runs), settings_that_differ(results))
    tables = [
        Table("figures", "Side by side", _note(summaries), side_by_side(list(runs), values)),
        Table("settings", "Settings that differ", "", differences, exact=True),
        common.faults(runs),
    ]
    introduced = {label: common.introduce(result) for label, result in runs.items()}
    return Content(introduced, [], plots, tables, common.FOOTNOTE)


def _column(result: Result) -> Row:
    summary = result.summary
    return {
        **{key.capitalize(): summary[key] for key in ("policy", "runtime", "slots")},
        "Air": common.describe_channel(result),
        **values_of(headlines.in_slots(summary)),
        **values_of(headlines.in_engineers_units(summary)),
        **values_of(headlines.of_energy(summary)),
        **common.overhead(summary),
        "Digest": summary["digest"][:12],
    }


def _note(summaries: figures.Summaries) -> str:
    notes = ["Control frames are per slot."]
    airtimes = {label: s["airtime"]["note"] for label, s in summaries.items() if s.get("airtime")}
    for note in dict.fromkeys(airtimes.values()):
        labels = [label for label, own in airtimes.items() if own == note]
        whose = "" if len(labels) == len(airtimes) else f" of {', '.join(labels)}"
        notes.append(f"Airtime{whose}: {note}.")
    if any(summary.get("energy") for summary in summaries.values()):
        notes.append("Energy is the mean link's, and per packet means per delivered packet.")
    return " ".join(notes)


def _by_link(ids: Sequence[str], summaries: figures.Summaries) -> list[Plot]:
    plots = []
    for name, title, key, unit in (
        ("queue-by-link", "Queue by link", "mean_queue", "Mean queue (packets)"),
        ("throughput-by-link", "Throughput by link", "throughput", "Throughput (packets per slot)"),
    ):
        series = {label: [link[key] for link in s["per_link"]] for label, s in summaries.items()}
        plots.append(Plot(name, title, "", figures.by_link(ids, series, unit)))
    return plots


def _energy_plots(ids: Sequence[str], summaries: figures.Summaries) -> list[Plot]:
    """A run with no energy stays in as a gap, so that each run keeps its colour."""
    if not any(summary.get("energy") for summary in summaries.values()):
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
        plots.append(Plot(name, title, "", figure))
    return plots
