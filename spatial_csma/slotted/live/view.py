"""What the page shows of links. The run only leaves each slot's record here, which costs little."""

from pathlib import Path
from typing import Any

from msgspec.structs import asdict

from channel_emulator.lockstep.presence import State
from channel_emulator.slotted.core import SlotEmulator
from channel_emulator.slotted.faults.kinds import Jammer
from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.site.base import Site
from spatial_csma.live.view import Action, View
from spatial_csma.slotted.live.steering import Steering
from spatial_csma.slotted.live.totals import Series, Totals
from spatial_csma.slotted.results import placement
from spatial_csma.slotted.scenario.model import LinkScenario


class LinkView(View):
    folder = Path(__file__).parent
    _emulator: SlotEmulator

    def __init__(self, scenario: LinkScenario) -> None:
        self._scenario, self._world = scenario, scenario.world
        self._warm_up = scenario.settings.warm_up or 0
        self._totals, self._series = Totals(self._world), Series(self._world.links)
        self._steering: Steering | None = None
        self._record = SlotRecord(-1, queues=[0] * self._world.links)
        self._mini_slots = 0

    def attach(self, emulator: SlotEmulator, _recorder: object) -> None:
        self._emulator, self._steering = emulator, Steering(emulator.faults)
        emulator.explain = True
        emulator.observers.append(self._observe)

    def carry_out(self, action: Action, member: int, *details: Any) -> LinkScenario:
        getattr(self._steering, action)(member, self._emulator.slot)
        return self._scenario.with_faults(self._emulator.faults.faults)

    def layout(self) -> dict[str, Any]:
        channel, site = self._world.channel, self._world.site
        return {
            "slots": self._scenario.settings.slots,
            "warm_up": self._warm_up,
            "control": channel.control,
            "knowledge": channel.knowledge,
            "knowledge_delay_slots": channel.knowledge_delay_slots,
            "neighbours": site.neighbourhood.of,
            "positions": None if site.receivers is None else site.receivers[:, :2].tolist(),
            **self._places(site),
            "is_map": site.positions is not None,
            "unit": placement.length_unit(self._world),
            "radius": channel.close_in_radius,
            "radius_counts": site.positions is not None and self._world.radio is None,
            "changes": not site.is_static,
        }

    def state(self, with_timeline: bool) -> dict[str, Any]:
        record, steering = self._record, self._steering
        jammers = steering.jammers_in(record.slot + 1) if steering else []
        return {
            "position": record.slot,
            "slot": record.slot,
            "time_s": max(record.slot, 0) * self._world.slot_s(self._mini_slots),
            "links": _conditions(record, self._world.links),
            "down": {link: state.name.lower() for link, state in record.absent.items()},
            "deciding": record.updated,
            "queues": record.queues,
            "crowded_out": record.crowded_out,
            **self._totals.figures(self._mini_slots),
            "series": self._series.figures(),
            "faults": [
                {"kind": fault.kind, "start": fault.span[0], "end": fault.span[1]}
                | (_whereabouts(fault, scope.links) if isinstance(fault, Jammer) else {})
                for fault, scope in (self._emulator.faults.scoped if steering else [])
            ],
            "jammed": sorted({link for _, links in jammers for link in links}),
            "site": self._site_in(record),
            "timeline": _timeline(record, self._mini_slots) if with_timeline else None,
        }

    def _observe(self, record: SlotRecord) -> None:
        self._mini_slots = self._emulator.mini_slots
        if record.slot >= self._warm_up:
            self._totals.add(record)
        self._series.add(record)
        self._record = record

    def _site_in(self, record: SlotRecord) -> dict[str, Any] | None:
        """The keys of the layout that have changed. Only the run's thread may call `Site.at`."""
        if record.site is None or record.near is None:
            return None
        moved = {} if record.site.positions is None else self._places(record.site)
        return {"neighbours": record.near.of, **moved}

    def _places(self, site: Site) -> dict[str, Any]:
        ends = placement.ends_of(site).tolist() if placement.has_two_ends(self._world) else None
        return {"points": placement.points_of(site).tolist(), "ends": ends}


def _timeline(record: SlotRecord, mini_slots: int) -> dict[str, Any]:
    """`decoded` and `undecoded` are what listening links got, or null if power is not measured."""
    decoded, undecoded = [], []
    for mini_slot, link, heard in record.heard or ():
        entry = {"mini_slot": mini_slot, "link": link, "power_dbm": heard.power_dbm}
        if heard.outcome == "frame":
            decoded.append(entry | {"sender": heard.sender, "end": heard.end})
        elif heard.outcome == "collision":
            undecoded.append(entry)
    return {
        "mini_slots": mini_slots,
        "frames": [asdict(frame) | {"data": frame.data.hex(" ")} for frame in record.frames],
        "collisions": record.collisions,
        "cancelled": record.cancelled,
        "notes": record.notes,
        "ack_powers": record.ack_powers,
        "decoded": None if record.heard is None else decoded,
        "undecoded": None if record.heard is None else undecoded,
    }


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
