"""What is particular to the report of links: its verdict, its units, its tables and its charts."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from msgspec import UNSET

from air_interface.wording import counted
from channel_emulator.geometry import Floats
from spatial_csma.report.assembly import assemble, fault_table
from spatial_csma.report.content import Curve, Plot, Row, RunReport, Score, Table, Unit
from spatial_csma.report.names import shown
from spatial_csma.results.delays import DelayHistogram
from spatial_csma.results.parquet_series import read_parts
from spatial_csma.results.resolved import checksum
from spatial_csma.results.result import Result
from spatial_csma.slotted.report.drawing import layout_plot, plots_by_link, success_plot
from spatial_csma.slotted.results.summary import Link, LinkFault, LinkSummary
from spatial_csma.slotted.results.tables import TRACE

_NO_QUEUE = "No packet had to wait."
_PER_LINK = "For the mean link, which is two radios. Per packet means per delivered packet."
_STALE = " It is from the last summary that the run saved, which may cover fewer slots."
_MIXED = "Only some runs have a radio, so they are compared in slots, whose length may differ."
_RATE = "traffic.rate"


class LinkReport(RunReport[LinkSummary]):
    footnote = (
        "Unless marked, throughput is in packets per link and slot, and delay in slots. Fairness "
        "is Jain's index of the share of its arrivals that each link delivered, or under "
        "saturation of the throughputs; 1 is equal."
    )
    fault_caption = (
        "Means per link, of the links that a row covers: those in and around the fault. Before "
        "and after are the periods next to it. A fault's own times are in slots."
    )

    def __init__(self, result: Result, compared: Sequence[Result] = ()) -> None:
        super().__init__(result, compared)
        summary, slots, warm_up = self.summary, self.summary.slots, self.summary.warm_up or 0
        control, knowledge = map(result.resolved.keys["channel"].get, ("control", "knowledge"))
        told = "no knowledge" if knowledge == "none" else f"knowledge of {knowledge}"
        self._channel = f"{control} control, {told}"
        central = "" if summary.distributed else " (a central reference, not distributed)"
        self.description = (
            f"{summary.policy}{central} on {counted(summary.links, 'link')} · {self._channel} · "
            f"{counted(slots, 'slot')}{f', measured from slot {warm_up:,}' if warm_up else ''}"
        )
        self.progress = f"{slots:,} of {summary.planned_slots:,} slots"
        self.warm_up_and_end = warm_up, slots
        whole = f"all {slots:,} slots" if slots > 1 else "the only slot"
        self.window = f"slots {warm_up:,} to {slots:,}" if warm_up else whole
        half = f"the second half of {counted(slots, 'slot')}"
        self._queue_window = half if summary.warm_up is UNSET else self.window
        self._why_empty = "No packet was delivered." if summary.packets else "No packet arrived."
        if summary.delivered:
            self._why_empty = "Too few packets to show."

        # Slots may differ in length, so runs that all have a radio are compared in kbit/s and ms.
        self._rate, self._delay, self.time_axis = Unit("packets/slot"), Unit("slots"), Unit("Slot")
        airtimes = [each.figures_as(LinkSummary).airtime for each in compared]
        self.in_slots = not (compared and all(airtimes))
        if (airtime := summary.airtime) and not self.in_slots:
            self._rate = Unit("kbit/s", airtime.full_kbit_s)
            self._delay = Unit("ms", airtime.slot_ms)
            self.time_axis = Unit("Time (s)", airtime.slot_ms / 1000)
        (unit, factor), self.recovery_unit = self._rate, self._delay
        self.fault_columns = (
            (f"Throughput {{}} ({unit})", "throughput", factor),
            ("Queue {} (packets)", "mean_queue", 1),
        )
        self.load = None if summary.saturated else summary.offered * factor, f"{unit} per link"

    def kept_up(self) -> bool | None:
        return _judge(self.summary)[0]

    def verdict(self) -> str:
        summary, worst = self.summary, self.summary.worst_first()[0]
        if not summary.packets:
            return f"No packet arrived in {counted(summary.slots, 'slot')}."
        words = f"{_judge(summary)[1]}. "
        words += f"{summary.delivered:,} of {counted(summary.packets, 'packet')} were delivered"
        if dropped := _dropped(summary):
            words += f", and {dropped:,} dropped"
        words += f". Worst: link {worst.id} delivered {worst.delivered:,} of {worst.packets:,}"
        if not summary.saturated:
            words += (
                f", with a mean queue of {shown(worst.mean_queue)} {summary.queue_window}, "
                f"against {shown(summary.mean_queue)} for all links"
            )
        if _dropped(loser := max(summary.per_link, key=_dropped)) > _dropped(worst):
            words += f". Link {loser.id} dropped the most: {_dropped(loser):,}"
        return f"{words}."

    def panel_caption(self, name: str) -> str:
        airtime, stale = self.summary.airtime, _STALE * (self.summary.status == "running")
        own = {"airtime": f"Airtime: {airtime and airtime.note}.", "energy": _PER_LINK + stale}
        return own.get(name, self._describe_windows())

    def _describe_windows(self) -> str:
        if self._queue_window == self.window:
            return f"All figures cover {self.window}."
        return f"The mean queue covers {self._queue_window}, and the other figures {self.window}."

    def scores(self) -> list[Score]:
        def score(name: str, value: float | None, best: Callable[..., float], unit: Unit) -> Score:
            scaled = value and value * unit.factor
            return Score(name, scaled, best, lambda each: f"{shown(each)} {unit.name}")

        rate = self.summary.throughput if self.summary.arrived else None
        return [
            score("Throughput per link", rate, max, self._rate),
            score("Mean delay", self.summary.delay.mean, min, self._delay),
        ]

    def column(self) -> Row:
        summary, worst = self.summary, self.summary.worst_first()[0]
        return {
            "Policy": summary.policy,
            "Runtime": summary.runtime,
            "Slots": summary.slots,
            "Air": self._channel,
            "Kept up": self.kept_up_in_words(),
            "Worst link": worst.id,
            "Its mean queue": worst.mean_queue,
            **self.figures("airtime"),
            **self.figures(),
            **self._overhead(),
            "Mean queues cover": self._queue_window,
            "Other figures cover": self.window,
        }

    def fault_cells(self, fault: LinkFault) -> Row:
        return {"Covers": fault.coverage}

    def inputs(self) -> dict[str, Any]:
        keys, ids = super().inputs(), self.result.ids
        keys["layout"] = counted(len(ids), "link")
        for key in keys:  # an id may be written as a number or as text
            if key.startswith(("agent.", "fault.")) and key.split(".")[2:] == ["links"]:
                keys[key] = list(map(str, keys[key]))
        rates = np.broadcast_to(keys.pop(_RATE), len(ids))
        if not any(np.ptp(each.resolved.keys["traffic"]["rate"]) for each in self.compared):
            return keys | {_RATE: float(rates[0])}
        if any(each.ids != ids for each in self.compared):
            return keys | {_RATE: f"mean {rates.mean():g}, {checksum(rates.tobytes())}"}
        # Rates go link by link, because a long list would hide its change.
        return keys | {f"{_RATE} of link {k}": float(r) for k, r in zip(ids, rates, strict=True)}

    @staticmethod
    def remarks(runs: Mapping[str, "LinkReport"]) -> tuple[str, list[str]]:
        parts = ["Unless marked, throughput and control frames are per slot, and delays in slots."]
        airtimes = {k: run.summary.airtime.note for k, run in runs.items() if run.summary.airtime}
        for caption in dict.fromkeys(airtimes.values()):
            labels = [label for label, own in airtimes.items() if own == caption]
            whose = "" if len(labels) == len(airtimes) else f" of {', '.join(labels)}"
            parts.append(f"Airtime{whose}: {caption}.")
        if any(run.summary.energy for run in runs.values()):
            parts.append("Energy is the mean link's, and per packet means per delivered packet.")
        return " ".join(parts), [_MIXED] if 0 < len(airtimes) < len(runs) else []

    def map_values(self) -> Floats:
        return np.array([link.mean_queue or 0 for link in self.summary.per_link], float)

    def map(self, top: float = 0) -> Plot:
        seconds = self.summary.slots * self.summary.slot_ms / 1000
        plot = layout_plot(self.result, self.map_values(), seconds, top)
        return plot._replace(covers=f"Over {self._queue_window}")

    def over_time(self) -> list[Curve]:
        timeline, label = self.summary.timeline, f"Throughput per link ({self._rate.name})"
        times = np.multiply(timeline.slot, self.time_axis.factor)
        rates = np.multiply(timeline.throughput, self._rate.factor)
        return [
            Curve("Queue", "Queue per link (packets)", timeline.mean_queue, _NO_QUEUE, along=times),
            Curve("Throughput", label, rates, self._why_empty, along=times),
        ]

    def delays(self) -> Curve:
        histogram = DelayHistogram(1)
        for part in read_parts(self.result.path / TRACE, ["slot", "delay"]):
            slots, delays = (column.to_numpy() for column in part.drop_null().columns)
            delays = delays[slots >= (self.summary.warm_up or 0)]
            histogram.add(np.zeros_like(delays), delays)
        delays, times = histogram.counts()
        label = f"Delay ({self._delay.name})"
        return Curve("Delay", label, times, self._why_empty, along=delays * self._delay.factor)

    def by_member(self) -> list[Curve]:
        if not self.compared:  # `special_plots` shows more of one run
            return []
        links, why, has_energy = self.summary.per_link, self._why_empty, bool(self.summary.energy)
        queues = [link.mean_queue for link in links]
        rates = [link.throughput and link.throughput * self._rate.factor for link in links]
        spent = [link.energy.mj_per_packet if link.energy else None for link in links]
        on = [link.energy.radio_on_ms_per_packet if link.energy else None for link in links]
        return [
            Curve("Queue", "Mean queue (packets)", queues, _NO_QUEUE, window=self._queue_window),
            Curve("Throughput", f"Throughput ({self._rate.name})", rates, why),
            Curve("Energy", "mJ per delivered packet", spent, why, has_energy),
            Curve("Radio on", "ms per delivered packet", on, why, has_energy),
        ]

    def special_plots(self) -> list[Plot]:
        plots = plots_by_link(self.summary, f"Over {self.window}", self._why_empty)
        return plots + success_plot(self.result.resolved, bool(self.summary.sent))

    def tables(self) -> list[Table]:
        summary, whole = self.summary, f"All figures cover {self.window}."
        overhead = [{"": key, "Per slot": value} for key, value in self._overhead().items()]
        energy: list[Row] = [
            {"Link": link.id} | {each.name: each.value for each in headlines}
            for link in summary.per_link
            if (headlines := summary.figure_table.headlines("energy", link))
        ]
        spenders = sorted(range(len(energy)), key=lambda link: -(energy[link]["Energy (mJ)"] or 0))
        by_energy = Table("energy-by-link", "Energy by link", f"The most first. {whole}", energy)
        return [
            fault_table({"": self}),
            Table("packets", "Packets", "", self._packets(), wide=False),
            Table("control", "Control overhead", whole, overhead, wide=False),
            self._links(),
            by_energy._replace(shape="members", order=spenders),
        ]

    def _packets(self) -> list[Row]:
        summary = self.summary
        ledger: Row = {"From the warm-up": summary.queued_before} if summary.warm_up else {}
        ledger |= {key: getattr(summary, key.lower()) for key in ("Arrived", "Delivered", "Queued")}
        dropped = {f"Dropped: {why}": count for why, count in summary.dropped.items()}
        ledger |= (dropped or {"Dropped": 0}) | {"Duplicates received": summary.duplicates}
        return [{"": key, "Count": count} for key, count in ledger.items()]

    def _overhead(self) -> Row:
        control, slots = self.summary.control, self.summary.measured_slots
        frames = control.broadcasts | {"questions": control.questions, "replies": control.replies}
        return {
            "Mini-slots": control.mini_slots,
            **{f"Frames: {kind}": count / slots for kind, count in frames.items()},
            "Exchanges per link": self.summary.exchanges / (slots * self.summary.links),
        }

    def _links(self) -> Table:
        rows = list(map(_row, self.summary.per_link))
        caption = f"The worst first. {self._describe_windows()} Delays are in slots, unless marked."
        if isinstance(success := self.result.resolved.success, str):
            caption += f" Predicted success is left out: {success}."
        else:
            for number, row in enumerate(rows):
                row |= {"Success": success.measured[number], "Predicted": success.predicted[number]}
        numbers = {name: number for number, name in enumerate(self.result.ids)}
        order = [numbers[link.id] for link in self.summary.worst_first()]
        return Table("links", "Links", caption, rows, shape="members", order=order)


def _row(link: Link) -> Row:
    row = {
        "Link": link.id,
        "Arrived": link.arrived,
        "Delivered": link.delivered,
        "Dropped": _dropped(link),
        "Throughput": link.throughput,
        "Mean queue": link.mean_queue,
        **{f"Delay {name}": getattr(link.delay, name) for name in ("p50", "p95", "p99")},
        "Updates": link.updates,
    }
    if link.delay_ms:
        row |= {"kbit/s": link.throughput_kbit_s, "Delay p95 (ms)": link.delay_ms.p95}
    return row


def _judge(summary: LinkSummary) -> tuple[bool | None, str]:
    """Returns whether the run kept up, and the sentence that says so."""
    if summary.saturated:
        return None, "The links were saturated, so there was no load to keep up with"
    for kind, words in (("growing-queue", "had a growing queue"), ("starved", "starved")):
        if links := {k for each in summary.warnings if each.kind == kind for k in each.members}:
            return False, f"It did not keep up: {counted(len(links), 'link')} {words}"
    if summary.verdict == "unstable":
        return False, "It did not keep up: buffers overflowed"
    if summary.status == "running":  # growth is looked for at the end
        return None, "The run did not end, so it cannot tell whether it kept up"
    if summary.verdict != "stable" or not summary.packets:
        return None, "The run is too short to tell whether it kept up"
    if summary.delivered < RunReport.enough_delivered * summary.packets:
        return None, "No queue kept growing, but many packets did not get through"
    return True, "It kept up: no queue kept growing"


def _dropped(owner: LinkSummary | Link) -> int:
    return sum(owner.dropped.values())


content_of = partial(assemble, LinkReport)
