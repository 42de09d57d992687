"""The summary of a run of links, and how each of its figures is shown.

To add a figure, compute it in `Tally.figures` of tally.py. Here, give `LinkSummary` a field with a
docstring and the default None, which older runs get, and add its `Figure(...).swept()` to a panel.
"""

from functools import partial
from typing import Any

import numpy as np
from msgspec import UNSET, Struct, UnsetType, field, structs

from air_interface.wording import counted
from spatial_csma.results.faults import Fault, Phases, describe_target
from spatial_csma.results.figures import NOTE, Figure, FigureTable, Outcome, Panel, share
from spatial_csma.results.summary import Delay, Finding, Summary, Weighted

IN_SLOTS = "in_slots"
_MOST_LINKS_NAMED = 12
_SLOTS_FOR_A_VERDICT = 1000
_SATURATED_SHARE = 0.01

_rate = partial(Figure, unit="packets per link and slot")
_in_slots = partial(Figure, unit="slots")
_with_radio = partial(Figure, optional=True, with_caveats=True)


def _within(part: str, key: str, label: str, words: str, name: str = "") -> Figure:
    """A figure in a part of the summary that only a run with a radio has."""
    return _with_radio(key, label, words, source=f"{part}.{name or key}")


_airtime, _energy = partial(_within, "airtime"), partial(_within, "energy")
_in_ms = partial(_within, "airtime.delay_ms")

_IN_SLOTS: Panel = {
    "Throughput": [
        _rate("throughput", "Throughput", "{:,.4f} packets per link and slot").swept(
            axis="Throughput per link (packets per slot)", digits=4, better=1
        ),
        _rate("offered", "Offered", " ({:,.4f} arrived)").swept(
            axis="Offered load per link (packets per slot)", digits=4
        ),
    ],
    "Load": [
        Figure(
            "load_share",
            "Load / capacity",
            "rate {s.load[offered]:.4g}, {:.0%} of the capacity, {s.load[capacity]:.4f}",
        )
    ],
    "Mean queue": [
        Figure(
            "mean_queue",
            "Mean queue",
            "{:,.2f} packets per link, {s.queue_window}",
            "packets per link",
        ).swept(axis="Mean queue per link (packets)", better=-1)
    ],
    "Delay": [
        _in_slots("mean_delay", "Mean delay", "mean {:,.1f} slots", source="delay.mean").swept(
            axis="Mean delay (slots)", digits=1, better=-1
        ),
        _in_slots("median_delay", "Median delay", ", median {:,.0f}", source="delay.p50"),
        _in_slots(
            "p95_delay", "95th percentile delay", ", 95th percentile {:,.0f}", source="delay.p95"
        ),
    ],
    "Fairness": [Figure("fairness", "Fairness", "{:.3f} (1 is even)", "1 is even")],
    "Packets": [Figure("dropped", "Dropped", "{s.fates_in_words}", "packets")],
}
_AIRTIME: Panel = {
    "Slot": [
        _airtime("slot_ms", "Slot (ms)", "{:g} ms"),
        _airtime(
            "control_share", "Control (% of airtime)", ", of which control takes {:.0f}%"
        ).swept("Control share", axis="", in_percent=True),
    ],
    "": [
        _with_radio(
            "throughput_kbit_s", "Delivered (kbit/s per link)", "{:,.2f} kbit/s per link"
        ).swept("kbit/s", "Throughput per link (kbit/s)", better=1, replaces="throughput"),
        _airtime("offered_kbit_s", "Offered (kbit/s per link)", " ({:,.2f} arrived)").swept(
            "Offered kbit/s", "Offered load per link (kbit/s)", replaces="offered"
        ),
        _in_ms("mean_delay_ms", "Mean delay (ms)", "; delay: mean {:,.1f} ms", "mean").swept(
            "Delay (ms)", digits=1, better=-1, replaces="mean_delay"
        ),
        _in_ms("median_delay_ms", "Median delay (ms)", ", median {:,.1f} ms", "p50"),
        _in_ms("p95_delay_ms", "95th percentile delay (ms)", ", 95th percentile {:,.1f} ms", "p95"),
    ],
}
_ENERGY: Panel = {
    "Radio on": [
        _energy("radio_on_ms", "Radio on (ms)", "{:,.1f} ms per link"),
        _energy("duty_cycle", "Radio on (% of the time)", ", {:.1f}% of the time").swept(
            "Radio on", axis="", digits=3, in_percent=True
        ),
    ],
    "Energy": [
        _energy("energy_mj", "Energy (mJ)", "{:,.1f} mJ per link"),
        _energy("control_mj", "Of that, control (mJ)", ", {:,.1f} for control"),
    ],
    "A delivery": [
        _energy("radio_on_ms_per_packet", "Radio on (ms per packet)", "on for {:,.2f} ms, and "),
        _energy("mj_per_packet", "Energy (mJ per packet)", "{:,.3f} mJ").swept(
            "mJ/packet", "Energy per delivered packet (mJ)", digits=3
        ),
    ],
}
_ONLY_IN_SWEEPS = [
    Figure("delivery_ratio").swept(
        "Delivered", "Share of packets delivered", digits=3, better=1, is_share=True
    ),
    Figure("mini_slots", source="control.mini_slots"),
    Figure("airtime_note", source="airtime.note"),
    Figure("violations", source="violation_counts"),
]
_ENERGY_KEYS = "duty_cycle energy_mj radio_on_ms_per_packet mj_per_packet"
FIGURES = FigureTable(
    {"headlines": _IN_SLOTS, "airtime": _AIRTIME, "energy": _ENERGY},
    _ONLY_IN_SWEEPS,
    columns="runtime links slots throughput mean_queue mean_delay p95_delay dropped mini_slots "
    "control_frames_per_slot slot_ms control_share throughput_kbit_s mean_delay_ms p95_delay_ms "
    f"airtime_note {_ENERGY_KEYS} verdict violations digest version model_revision arrived "
    "delivered sent acked offered delivery_ratio frame_loss offered_kbit_s",
    averaged="offered offered_kbit_s mean_queue throughput mean_delay throughput_kbit_s "
    f"mean_delay_ms delivery_ratio frame_loss slot_ms control_share {_ENERGY_KEYS} sent acked",
    member_columns="throughput mean_queue arrived delivered sent acked mean_delay p95_delay "
    f"dropped throughput_kbit_s {_ENERGY_KEYS}",
    offered="offered offered_kbit_s",
    over_time="throughput throughput_kbit_s mean_queue",
    recovery=[
        Figure("recovery_slots").swept("Recovery (slots)", "Time to recover (slots)", digits=0),
        Figure("recovery_ms").swept(
            "Recovery (ms)", "Time to recover (ms)", digits=0, replaces="recovery_slots"
        ),
    ],
)


class AirtimeFigures(Struct, kw_only=True):
    slot_ms: float
    control_ms: float | None
    data_ms: float | None
    ack_ms: float | None
    guard_ms: float | None
    control_share: float | None
    """The length of a slot, and its parts. The parts need a bit rate."""
    payload_bytes: int
    """The size of one packet."""
    note: str
    """Which control traffic was not charged."""
    throughput_kbit_s: float | None
    """The payload that the mean link delivered."""
    delay_ms: Delay
    """The summary's `delay`, in milliseconds."""
    offered_kbit_s: float
    """The payload that arrived at the mean link."""

    @property
    def full_kbit_s(self) -> float:
        """The rate of one packet in every slot."""
        return 8 * self.payload_bytes / self.slot_ms


class Energy(Struct):
    radio_on_ms: float
    duty_cycle: float | None
    """How long the mean link was on, and which share of the time that is."""
    energy_mj: float
    control_mj: float
    """What the mean link drew in all, and for control."""
    radio_on_ms_per_packet: float | None
    mj_per_packet: float | None
    """The time and the energy for each delivered packet."""


class _Traffic:
    """What follows from the counts, for all links and for one link alike."""

    __slots__ = ()
    arrived: int
    queued_before: int | UnsetType
    sent: int
    acked: int

    @property
    def packets(self) -> int:
        """The packets that arrived, and those that were left from a warm-up."""
        return self.arrived + (self.queued_before or 0)

    @property
    def frame_loss(self) -> float | None:
        """The share of data frames that got no ACK."""
        return share(self.sent - self.acked, self.sent)


class Link(Struct, _Traffic, kw_only=True):
    """The fields mean the same as in the summary and in its `airtime`."""

    id: str
    arrived: int
    delivered: int
    queued: int
    dropped: dict[str, int]
    throughput: float | None
    mean_queue: float | None
    delay: Delay
    sent: int
    acked: int
    duplicates: int
    late: int
    updates: int
    queued_before: int | UnsetType = UNSET
    throughput_kbit_s: float | UnsetType | None = UNSET
    delay_ms: Delay | UnsetType = UNSET
    energy: Energy | UnsetType = UNSET


class LinkPhase(Struct):
    throughput: float
    mean_queue: float

    def __str__(self) -> str:
        return f"{self.throughput:.3f} / {self.mean_queue:.1f}"


class LinkFault(Fault, kw_only=True):
    links: list[str] | None
    start: int
    end: int | None
    """As scheduled."""
    affected_links: int
    covers: list[str] | None
    """How many links its figures cover, and which. Null stands for all."""
    before: LinkPhase | None
    during: LinkPhase | None
    after: LinkPhase | None
    """Each has the `throughput` and `mean_queue` of those links. Before and after last as long as
    the fault, and at least 100 slots. No phase has slots of the warm-up."""
    recovery: int | None = field(name="recovery_slots")
    """The time from the fault's end until those links are back to normal (docs/faults.md)."""
    overlaps: list[int]
    """The numbers, from 1, of other faults that were in force during its three phases."""
    baseline: Phases[LinkPhase] | UnsetType = UNSET
    """With `--baseline`: the three phases in the run without faults."""

    @property
    def name(self) -> str:
        end = "the end" if self.end is None else self.end
        return f"{describe_target(self.kind, self.links, 'link')}, {self.start} to {end}"

    @property
    def coverage(self) -> str:
        if self.covers is None:
            return "all links"
        if 0 < len(self.covers) <= _MOST_LINKS_NAMED:
            return f"link{'s' * (len(self.covers) > 1)} {', '.join(self.covers)}"
        return counted(self.affected_links, "link")

    @property
    def recovered(self) -> bool | None:
        return self.recovery is not None if self.before and self.after else None


class Control(Struct):
    mini_slots: int
    broadcasts: dict[str, int]
    questions: int
    replies: int


class Timeline(Struct):
    slot: list[int]
    mean_queue: list[float]
    throughput: list[float]


class Baseline(Struct):
    digest: str
    throughput: float | None
    mean_queue: float | None
    delay: Delay


class LinkSummary(Summary, _Traffic, kw_only=True):
    noun = "link"
    figure_table = FIGURES
    baseline_type = Baseline
    deadline_key = IN_SLOTS

    distributed: bool
    """False for `max-weight`, which decides centrally."""
    planned_slots: int
    slot_ms: float
    """The slots that were asked for, and a slot's length in the site's time."""
    links: int
    slots: int
    """How many links there were, and how many slots ran."""
    warm_up: int | UnsetType = UNSET
    """The length of the warm-up, if there was one."""
    digest: str
    """SHA-256 over each slot and link: `sent` and `acked` as a byte each, then `queue` as 4,
    little-endian."""
    arrived: int
    delivered: int
    queued: int
    dropped: dict[str, int]
    """The packets that arrived, and their fates. Drops are counted by reason: `overflow`,
    `policy`, `crash`, `leave` or `agent-lost`."""
    throughput: float | None
    """The packets delivered per link and slot."""
    mean_queue: float | None
    """The packets waiting per link, over the second half or after the warm-up."""
    delay: Delay
    """The `mean`, `p50`, `p95` and `p99`, in slots. Percentiles above 127 are within 1 %."""
    sent: int
    acked: int
    duplicates: int
    late: int
    updates: int
    """Totals of the trace."""
    queued_before: int | UnsetType = UNSET
    """With a warm-up: the packets that waited at its end."""
    airtime: AirtimeFigures | None = None
    energy: Energy | None = None
    """See below. The first is null without `[radio]`, and the second without a bit rate."""
    control: Control
    """The `mini_slots` per slot, and totals of `broadcasts` by kind, `questions` and `replies`."""
    exchanges: int
    """The requests to agents, without resends. Every runtime has the same number."""
    slots_per_second: float | None
    """The run's speed, without start-up and pauses."""
    notes: dict[str, float | None] | UnsetType = UNSET
    """Under `record_notes`: the mean of the finite values, for up to 100 names."""
    saturated: bool | UnsetType = UNSET
    """True under saturated traffic, and otherwise absent."""
    transport: dict[str, Any] | UnsetType = UNSET
    """Over MQTT: the `client`, requests `resent`, `reconnects`, and messages `rejected`."""
    realtime: dict[str, Any] | UnsetType = UNSET
    """In real time: percentiles of `response_ms`, `lateness_ms` and `start_lag_ms`, and a
    `suggested_slot_ms`."""
    firmware: dict[str, Any] | UnsetType = UNSET
    """Under `qemu`, for each of `macs`: `flash_bytes`, `ram_bytes`, `stack_bytes` and
    `callbacks`."""
    load: dict[str, float] | UnsetType | None = UNSET
    """The rate `offered`, the `capacity` and their ratio `share`, on a static site of up to 160
    links in groups of up to 16."""
    faults: list[LinkFault]
    """What each fault did. See below."""
    violations: list[Finding]
    violation_counts: dict[str, int]
    warnings: list[Finding]
    """Each finding has a `kind`, a `slot`, `links` and a `message`. Only 20 violations of a kind
    are listed, but all are counted."""
    timeline: Timeline
    """`mean_queue` and `throughput` in up to 200 bins, with the `slot` at which each ends."""
    per_link: list[Link]
    """Each link's `id`, and its own figures."""
    baseline: Baseline | UnsetType = UNSET
    """With `--baseline`: the digest and the main figures of the run without faults."""

    @property
    def description(self) -> str:
        return f"{self.policy} on {counted(self.links, 'link')}, {counted(self.slots, 'slot')}"

    @property
    def measured_slots(self) -> int:
        return self.slots - (self.warm_up or 0)

    @property
    def queue_window(self) -> str:
        """What the mean queue covers. With a warm-up, all figures cover the same."""
        return "over the second half" if self.warm_up is UNSET else f"from slot {self.warm_up:,} on"

    @property
    def fates_in_words(self) -> str:
        before = f"{self.queued_before:,} from the warm-up + " if self.warm_up else ""
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.dropped.items())
        return (
            f"{before}{self.arrived:,} arrived = {self.delivered:,} delivered + {self.queued:,} "
            f"queued + {sum(self.dropped.values()):,} dropped{reasons and f' ({reasons})'}"
        )

    @property
    def offered(self) -> float:
        """The packets that arrived, per link and slot."""
        return self.arrived / max(self.links * self.measured_slots, 1)

    @property
    def delivery_ratio(self) -> float | None:
        """The delivered share of the packets that arrived or were left from a warm-up."""
        return share(self.delivered, self.packets)

    @property
    def throughput_kbit_s(self) -> float | UnsetType | None:
        """With `[radio]`: the payload that the mean link delivered."""
        return self.airtime.throughput_kbit_s if self.airtime else UNSET

    @property
    def load_share(self) -> float | None:
        return self.load["share"] if self.load else None

    @property
    def control_frames_per_slot(self) -> float:
        """The broadcasts, questions and replies of all links, per slot."""
        control = self.control
        frames = sum(control.broadcasts.values()) + control.questions + control.replies
        return frames / self.measured_slots

    @property
    def fairness(self) -> float | None:
        """Jain's index of the share of its own arrivals that each link delivered.

        Under saturation, arrivals follow deliveries, so it is that of the deliveries themselves.
        """
        shares = np.array([link.delivered / link.arrived for link in self.per_link if link.arrived])
        if self.saturated:
            shares = np.array([link.delivered for link in self.per_link], float)
        if not shares.any():
            return None
        return float(shares.sum() ** 2 / (len(shares) * (shares**2).sum()))

    @property
    def verdict(self) -> str:
        """Whether the queues are stable (docs/experiments.md#sweeps)."""
        if self.slots < _SLOTS_FOR_A_VERDICT:
            return "too short"
        overflows = any(
            link.dropped.get("overflow", 0) > _SATURATED_SHARE * link.arrived
            for link in self.per_link
        )
        return "unstable" if overflows or self.has_warning("growing-queue") else "stable"

    def worst_first(self) -> list[Link]:
        """The links, by their queue. Under saturation all links wait, so throughput decides."""

        def rank(link: Link) -> tuple[float, ...]:
            if self.saturated:
                return (link.delivered,)
            return -(link.mean_queue or 0), -sum(link.dropped.values()), -(link.delay.mean or 0)

        return sorted(self.per_link, key=rank)

    def outcome(self) -> Outcome:
        row = super().outcome()
        notes = {NOTE + name: mean for name, mean in (self.notes or {}).items()}
        last = {"timeline": structs.asdict(self.timeline), "per_link": row.pop("per_link")}
        return row | notes | last

    def over_time(self) -> dict[str, Weighted]:
        timeline = self.timeline
        slots = np.diff(timeline.slot, prepend=0)
        columns = {
            "time": timeline.slot - slots / 2,
            "throughput": np.array(timeline.throughput),
            "mean_queue": np.array(timeline.mean_queue),
        }
        return {key: (each, slots.tolist()) for key, each in self.with_units(columns).items()}

    def with_units(self, figures: dict[str, Any]) -> dict[str, Any]:
        if not self.airtime:
            return figures
        if "throughput" in figures:
            return figures | {"throughput_kbit_s": figures["throughput"] * self.airtime.full_kbit_s}
        slots = figures["recovery_slots"]
        return figures | {"recovery_ms": slots and slots * self.slot_ms}


def describe_coverage(slots: int, warm_up: int | UnsetType | None) -> str:
    if not isinstance(warm_up, int) or warm_up >= slots:
        return f"the whole run, but mean queues only its second half, from slot {slots // 2:,} on"
    return f"the run from slot {warm_up:,} on (warm_up)"
