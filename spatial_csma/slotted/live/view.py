"""What the page shows. The run only leaves each slot's record here, to keep its cost low."""

from pathlib import Path
from typing import Any

from msgspec.structs import asdict

from channel_emulator.lockstep.presence import State
from channel_emulator.slotted.core import SlotEmulator
from channel_emulator.slotted.faults.jammer import Jammer
from channel_emulator.slotted.record import SlotRecord
from spatial_csma.live.director import Action
from spatial_csma.live.speedometer import Speedometer
from spatial_csma.live.view import View
from spatial_csma.slotted.live.actions import carry_out
from spatial_csma.slotted.live.energy_meter import EnergyMeter
from spatial_csma.slotted.live.jamming import Jamming
from spatial_csma.slotted.live.site_view import SiteView
from spatial_csma.slotted.scenario.model import LinkScenario
from spatial_csma.slotted.summary.units import describe_slot

_MOST_BINS = 240
_FIRST_BIN_SLOTS = 5


class LinkView(View):
    static = Path(__file__).with_name("static")

    def __init__(self, scenario: LinkScenario) -> None:
        self._scenario = scenario
        self._jamming = Jamming()
        self._site = SiteView(scenario.world)
        self._energy = EnergyMeter(scenario.world)
        self._airtime: dict[str, Any] | None = None
        self._totals = (0, 0, 0)
        """With a radio: slots, packets delivered, and the sum of their delays."""
        self._warm_up = scenario.settings.warm_up or 0
        self._arrived, self._sent_on = [0] * scenario.world.links, [0] * scenario.world.links
        self._emulator: SlotEmulator | None = None
        self._record: SlotRecord | None = None
        self._bin_slots = _FIRST_BIN_SLOTS
        self._bins: list[tuple[int, int, int, int]] = []
        """The slot at which each ends, its length, and its sums of queues and deliveries."""
        self._queued = self._delivered = self._in_bin = 0
        self._speedometer = Speedometer()

    def attach(self, emulator: SlotEmulator) -> None:
        self._emulator = emulator
        emulator.explain = True
        emulator.observers.append(self._observe)

    def carry_out(self, action: Action, member: int, *details: Any) -> LinkScenario:
        assert self._emulator is not None
        faults = self._emulator.faults
        carry_out(action, member, self._emulator.slot, faults, self._jamming)
        return self._scenario.with_faults(faults.faults)

    def _observe(self, record: SlotRecord) -> None:
        if self._record is None and self._emulator:
            self._airtime = describe_slot(self._scenario.world, self._emulator.mini_slots)
        if record.slot >= self._warm_up:
            self._count(record)
        self._record = record
        self._queued += sum(record.queues)
        self._delivered += len(record.delays)
        self._in_bin += 1
        if self._in_bin < self._bin_slots:
            return
        bins = [*self._bins, (record.slot + 1, self._in_bin, self._queued, self._delivered)]
        self._queued = self._delivered = self._in_bin = 0
        if len(bins) == _MOST_BINS:
            pairs = zip(bins[::2], bins[1::2], strict=True)
            bins = [(b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]) for a, b in pairs]
            self._bin_slots *= 2
        self._bins = bins  # replaced, never changed, as another thread reads it

    def _count(self, record: SlotRecord) -> None:
        if self._airtime:
            slots, packets, waited = self._totals
            delays = record.delays.values()
            self._totals = slots + 1, packets + len(delays), waited + sum(delays)
        self._energy.add(record)
        for link, packets in record.arrivals.items():
            self._arrived[link] += packets
        for link in record.delays:
            self._sent_on[link] += 1

    def layout(self) -> dict[str, Any]:
        scenario = self._scenario
        return {
            "scenario": scenario.name,
            "policy": scenario.policy_names,
            "slots": scenario.settings.slots,
            "warm_up": self._warm_up,
            "ids": scenario.link_ids,
            "control": scenario.world.channel.control,
            "knowledge": scenario.world.channel.knowledge,
            **self._site.start,
        }

    def state(self, with_timeline: bool) -> dict[str, Any]:
        links, bins = self._scenario.world.links, self._bins
        record = self._record or SlotRecord(-1, queues=[0] * links)
        return {
            "slot": record.slot,
            "rate": self._speedometer.read(record.slot),
            "links": _conditions(record, links),
            "down": {link: state.name.lower() for link, state in record.absent.items()},
            "deciding": record.updated,
            "queues": record.queues,
            "crowded_out": record.crowded_out,
            "generated": self._arrived.copy(),
            "delivered": self._sent_on.copy(),
            "series": {
                "slot": [end for end, *_ in bins],
                "queue": [round(queued / (slots * links), 3) for _, slots, queued, _ in bins],
                "throughput": [round(sent / (slots * links), 4) for _, slots, _, sent in bins],
            },
            "faults": self._faults(),
            "jammed": self._jammed(record.slot + 1),
            "site": self._site.changes(record),
            "time_s": max(record.slot, 0) * self._emulator.slot_s if self._emulator else 0.0,
            "airtime": self._in_engineers_units(),
            "energy": self._energy.figures(self._emulator.slot_s) if self._emulator else None,
            "timeline": self._timeline(record) if with_timeline else None,
        }

    def _in_engineers_units(self) -> dict[str, Any] | None:
        airtime, (slots, packets, waited) = self._airtime, self._totals
        if not (airtime and slots):
            return None
        link_ms = self._scenario.world.links * slots * airtime["slot_ms"]
        return airtime | {
            "throughput_kbit_s": 8 * airtime["payload_bytes"] * packets / link_ms,
            "mean_delay_ms": waited / packets * airtime["slot_ms"] if packets else None,
        }

    def _faults(self) -> list[dict[str, Any]]:
        return [
            {"kind": fault.kind, "start": fault.span[0], "end": fault.span[1]}
            | (_whereabouts(fault, scope.links) if isinstance(fault, Jammer) else {})
            for fault, scope in (self._emulator.faults.scoped if self._emulator else [])
        ]

    def _jammed(self, slot: int) -> list[int]:
        jammers = self._jamming.in_slot(slot, self._emulator.faults) if self._emulator else []
        return sorted({link for _, links in jammers for link in links})

    def _timeline(self, record: SlotRecord) -> dict[str, Any]:
        return {
            "mini_slots": self._emulator.mini_slots if self._emulator else 0,
            "frames": [asdict(frame) | {"data": frame.data.hex(" ")} for frame in record.frames],
            "collisions": record.collisions,
            "cancelled": record.cancelled,
            "notes": record.notes,
            "ack_powers": record.ack_powers,
            **_hearing(record),
        }


def _hearing(record: SlotRecord) -> dict[str, Any]:
    """What the listening links got, and how strongly. Null where power is not measured."""
    decoded, undecoded = [], []
    for mini_slot, link, heard in record.heard or ():
        entry = {"mini_slot": mini_slot, "link": link, "power_dbm": heard.power_dbm}
        if heard.outcome == "frame":
            decoded.append(entry | {"sender": heard.sender, "end": heard.end})
        elif heard.outcome == "collision":
            undecoded.append(entry)
    hearing = {"decoded": decoded, "undecoded": undecoded}
    return dict.fromkeys(hearing) if record.heard is None else hearing


def _whereabouts(jammer: Jammer, links: frozenset[int]) -> dict[str, Any]:
    if jammer.position is None:
        return {"position": None, "links": sorted(links)}
    return {"position": jammer.position[:2]}


def _conditions(record: SlotRecord, links: int) -> list[str]:
    conditions = ["silent"] * links
    for link in record.asleep:
        conditions[link] = "asleep"
    for link, state in record.absent.items():
        conditions[link] = "silent" if state is State.LATE else "down"
    for link in record.sent:
        conditions[link] = "failed"
    for link in record.empty_handed:
        conditions[link] = "sending"
    for link in record.delays:
        conditions[link] = "acknowledged"
    return conditions
