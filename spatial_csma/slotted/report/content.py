"""What goes into a report, apart from how it is laid out."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from air_interface.errors import InputError
from spatial_csma.charts.chart import Chart
from spatial_csma.results.result import BASELINE_FOLDER, Result, load_result
from spatial_csma.slotted.report import analysis, figures, prediction, site_figure
from spatial_csma.slotted.stored_run import scenario_of
from spatial_csma.slotted.summary.window import describe_window, measured_slots
from spatial_csma.slotted.summary.wording import (
    callback_rows,
    describe_fault,
    describe_footprint,
    describe_phases,
    describe_recovery,
)

Row = dict[str, Any]


class Plot(NamedTuple):
    name: str
    title: str
    note: str
    chart: Chart


class Table(NamedTuple):
    name: str
    title: str
    note: str
    rows: list[Row]
    wide: bool = True
    exact: bool = False
    """Whether values are shown in full, and not rounded or cut."""


@dataclass
class Content:
    title: str
    runs: dict[str, Result]
    """By label."""
    plots: list[Plot]
    tables: list[Table]


def headline(summary: dict[str, Any]) -> Row:
    load = summary.get("load")
    return {
        "Throughput": summary["throughput"],
        "Mean queue": summary["mean_queue"],
        "Median delay": summary["delay"]["p50"],
        "95th percentile delay": summary["delay"]["p95"],
        "Fairness": analysis.fairness(summary),
        "Load / capacity": load and load["share"],
        "Dropped": sum(summary["dropped"].values()),
    }


UNITS = {
    "Throughput": "packets per link and slot",
    "Mean queue": "packets per link",
    "Median delay": "slots",
    "95th percentile delay": "slots",
    "Fairness": "1 is even",
    "Dropped": "packets",
}
"""Of the headline figures."""


def in_engineers_units(summary: dict[str, Any]) -> Row:
    if not (airtime := summary.get("airtime")):
        return {}
    share = airtime["control_share"]
    return {
        "Delivered (kbit/s per link)": airtime["throughput_kbit_s"],
        "Offered (kbit/s per link)": airtime["offered_kbit_s"],
        "Median delay (ms)": airtime["delay_ms"]["p50"],
        "95th percentile delay (ms)": airtime["delay_ms"]["p95"],
        "Slot (ms)": airtime["slot_ms"],
        "Control (% of airtime)": share and 100 * share,
    }


def energy_figures(summary_or_link: dict[str, Any]) -> Row:
    """A run with no bit rate has none, and nor has one that an earlier release stored."""
    if not (energy := summary_or_link.get("energy")):
        return {}
    duty_cycle = energy["duty_cycle"]
    return {
        "Radio on (ms)": energy["radio_on_ms"],
        "Radio on (% of the time)": duty_cycle and 100 * duty_cycle,
        "Energy (mJ)": energy["energy_mj"],
        "Of that, control (mJ)": energy["control_mj"],
        "Radio on (ms per packet)": energy["radio_on_ms_per_packet"],
        "Energy (mJ per packet)": energy["mj_per_packet"],
    }


def air_of(result: Result) -> str:
    channel = scenario_of(result).world.channel
    told = "no knowledge" if channel.knowledge == "none" else f"knowledge of {channel.knowledge}"
    return f"{channel.control} control, {told}"


def of_run(result: Result) -> Content:
    summary = result.summary
    links, ids = summary["per_link"], scenario_of(result).link_ids
    rates = {
        "delivered": [k["throughput"] for k in links],
        "offered": [k["arrived"] / measured_slots(summary) for k in links],
    }
    delays = {f"{p}th percentile": [k["delay"][f"p{p}"] for k in links] for p in (50, 95, 99)}
    plots = [
        Plot("layout", *site_figure.draw(result)),
        *_over_time({"run": summary} | _baseline_of(result)),
        *_delays({"run": result}),
        Plot(
            "throughput-by-link",
            "Throughput by link",
            "",
            figures.by_link(ids, rates, "Throughput (packets per slot)", reference="offered"),
        ),
        Plot("delay-by-link", "Delay by link", "", figures.by_link(ids, delays, "Delay (slots)")),
    ]
    rows = [_link_row(link) for link in links]
    links_note = f"Queues are {describe_window(summary)}; delays are in slots, unless marked."
    if reason := prediction.why_not(scenario_of(result).world):
        links_note += f" Predicted success is left out: {reason}."
    else:
        success = prediction.success_of(result)
        note = prediction.describe(scenario_of(result).world, success)
        plots.append(Plot("success", "Success probability", note, figures.success(success)))
        for row, measured, predicted in zip(
            rows, success.measured.tolist(), success.predicted.tolist(), strict=True
        ):
            row |= {"Success": measured, "Predicted": predicted}
    ledger = {"From the warm-up": summary["queued_before"]} if summary.get("warm_up") else {}
    ledger |= {key.capitalize(): summary[key] for key in ("arrived", "delivered", "queued")}
    ledger |= {f"Dropped: {why}": count for why, count in summary["dropped"].items()} or {
        "Dropped": 0
    }
    ledger["Duplicates received"] = summary["duplicates"]
    tables = [
        _faults({"": result}),
        Table(
            "packets", "Packets", "", [{"": k, "Count": v} for k, v in ledger.items()], wide=False
        ),
        Table(
            "control",
            "Control overhead",
            "",
            [{"": k, "Per slot": v} for k, v in _overhead(summary).items()],
            wide=False,
        ),
        Table("links", "Links", links_note, rows),
        Table(
            "energy-by-link",
            "Energy by link",
            "",
            [{"Link": link["id"]} | energy_figures(link) for link in links if "energy" in link],
        ),
        *_firmware(summary.get("firmware")),
    ]
    return Content(summary["scenario"], {result.path.name: result}, plots, tables)


def _firmware(firmware: dict[str, Any] | None) -> list[Table]:
    if firmware is None:
        return []
    clock_mhz = firmware["clock_mhz"]
    return [
        Table(f"firmware-{n}", "Firmware", describe_footprint(mac), callback_rows(mac, clock_mhz))
        for n, mac in enumerate(firmware["macs"], 1)
    ]


def of_comparison(results: list[Result]) -> Content:
    names = [result.path.name for result in results]
    labels = [
        name if names.count(name) == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)
    ]
    runs = dict(zip(labels, results, strict=True))
    summaries = {label: result.summary for label, result in runs.items()}
    plots = _over_time(summaries) + _delays(runs)
    ids = results[0].scenario.link_ids
    if all(scenario_of(result).link_ids == ids for result in results):
        for key, title, unit in (
            ("mean_queue", "Queue", "Mean queue (packets)"),
            ("throughput", "Throughput", "Throughput (packets per slot)"),
        ):
            series = {
                label: [link[key] for link in s["per_link"]] for label, s in summaries.items()
            }
            plots.append(
                Plot(
                    f"{title.lower()}-by-link",
                    f"{title} by link",
                    "",
                    figures.by_link(ids, series, unit),
                )
            )
        plots += _energy_plots(ids, summaries)
    columns = [
        {"Policy": s["policy"], "Runtime": s["runtime"], "Slots": s["slots"]}
        | {"Air": air_of(result)}
        | headline(s)
        | in_engineers_units(s)
        | energy_figures(s)
        | _overhead(s)
        | {"Digest": s["digest"][:12]}
        for result, s in zip(results, summaries.values(), strict=True)
    ]
    keys = dict.fromkeys(key for column in columns for key in column)
    side_by_side = {key: [column.get(key) for column in columns] for key in keys}

    def rows(values: dict[str, list[Any]]) -> list[Row]:
        return [{"": key} | dict(zip(labels, row, strict=True)) for key, row in values.items()]

    differences = analysis.settings_that_differ(results)
    tables = [
        Table("figures", "Side by side", _side_by_side_note(summaries), rows(side_by_side)),
        Table("settings", "Settings that differ", "", rows(differences), exact=True),
        _faults(runs),
    ]
    return Content(f"{len(results)} runs compared", runs, plots, tables)


def _side_by_side_note(summaries: figures.Summaries) -> str:
    notes = ["Control frames are per slot."]
    airtimes = {label: s["airtime"]["note"] for label, s in summaries.items() if s.get("airtime")}
    for note in dict.fromkeys(airtimes.values()):
        labels = [label for label, own in airtimes.items() if own == note]
        whose = "" if len(labels) == len(airtimes) else f" of {', '.join(labels)}"
        notes.append(f"Airtime{whose}: {note}.")
    if any(summary.get("energy") for summary in summaries.values()):
        notes.append("Energy is the mean link's, and per packet means per delivered packet.")
    return " ".join(notes)


def _over_time(summaries: figures.Summaries) -> list[Plot]:
    queue = figures.over_time(summaries, "mean_queue", "Queue per link (packets)")
    throughput = figures.over_time(summaries, "throughput", "Throughput per link (packets/slot)")
    return [
        Plot("queue-over-time", "Queue over time", "", queue),
        Plot("throughput-over-time", "Throughput over time", "", throughput),
    ]


def _baseline_of(result: Result) -> dict[str, dict[str, Any]]:
    if "baseline" in result.summary:
        with contextlib.suppress(InputError):  # its folder may have been deleted
            return {"without faults": load_result(result.path / BASELINE_FOLDER).summary}
    return {}


def _delays(runs: dict[str, Result]) -> list[Plot]:
    counts = {label: analysis.delay_counts(result) for label, result in runs.items()}
    if not any(len(delays) for delays, _ in counts.values()):
        return []
    return [Plot("delay-distribution", "Delay distribution", "", figures.distribution(counts))]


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


def _overhead(summary: dict[str, Any]) -> Row:
    frames = {f"Frames: {kind}": rate for kind, rate in analysis.frames_per_slot(summary).items()}
    exchanges = summary["exchanges"] / (measured_slots(summary) * summary["links"])
    return {
        "Mini-slots": summary["control"]["mini_slots"],
        **frames,
        "Exchanges per link": exchanges,
    }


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


def _faults(runs: dict[str, Result]) -> Table:
    def row(name: str, figures: dict[str, Any], recovery: str) -> Row:
        phases = dict(zip(("Before", "During", "After"), describe_phases(figures), strict=True))
        return {"Fault": name, **phases, "Recovery": recovery}

    rows = []
    for label, result in runs.items():
        for fault in result.summary["faults"]:
            name = f"{label}: {describe_fault(fault)}" if label else describe_fault(fault)
            rows.append(row(name, fault, describe_recovery(fault)))
            if "baseline" in fault:
                rows.append(row("the same seed without faults", fault["baseline"], ""))
    note = "Throughput / mean queue of the links in and around each fault."
    return Table("faults", "Faults", note, rows)
