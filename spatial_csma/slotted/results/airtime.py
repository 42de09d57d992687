"""What a run of links cost on the air: control frames, the parts of a slot, and energy."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_emulator.slotted.airtime import Airtime, mini_slot_us
from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.settings import RadioSettings
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.results.figures import share
from spatial_csma.slotted.results.summary import AirtimeFigures, Energy, LinkSummary

_UNCHARGED = "asks and discovery were not charged"


@dataclass
class ControlCounts:
    broadcasts: Counter[str] = field(default_factory=Counter)
    questions: Counter[str] = field(default_factory=Counter)
    replies: int = 0
    exchanges: int = 0
    mini_slots: NDArray[np.int64] | int = 0
    """If airtime is known: a row of each link's mini-slots of listening, and a row of sending."""

    def add(self, more: "ControlCounts") -> None:
        self.broadcasts += more.broadcasts
        self.questions += more.questions
        self.replies += more.replies
        self.exchanges += more.exchanges
        self.mini_slots = self.mini_slots + more.mini_slots

    def add_slot(self, record: SlotRecord) -> None:
        self.exchanges += record.exchanges
        for frame in record.frames:
            if frame.role == "broadcast":
                self.broadcasts[frame.kind] += 1
            elif frame.role == "reply":
                self.replies += 1
            else:
                self.questions[frame.kind] += 1
        if record.listened is not None:
            listening, sending = [0] * len(record.queues), [0] * len(record.queues)
            for link, mini_slots in record.listened.items():
                listening[link] = mini_slots
            for link, _ in {
                (f.sender, f.mini_slot) for f in record.frames if f.role == "broadcast"
            }:
                sending[link] += 1
            self.mini_slots = self.mini_slots + np.array([listening, sending])


def describe_slot(world: LinkWorld, mini_slots: int) -> dict[str, Any] | None:
    """The part of the summary's `airtime` that is fixed when the run starts."""
    if world.radio is None:
        return None
    airtime = Airtime.of(world.radio, mini_slots)
    parts_ms = [us / 1000 for us in airtime] if airtime else [None] * len(Airtime._fields)
    caveats = [
        (airtime is None, "with no radio.bit_rate, a slot lasts timing.slot_ms"),
        (world.tells or world.channel.control == "ideal", _UNCHARGED),
    ]
    return {
        "slot_ms": round(1000 * world.slot_s(mini_slots), 9),
        **dict(zip(("control_ms", "data_ms", "ack_ms", "guard_ms"), parts_ms, strict=True)),
        "control_share": airtime and airtime.control / sum(airtime),
        "payload_bytes": world.radio.payload_bytes,
        "note": "; ".join(text for applies, text in caveats if applies)
        or "all control was charged",
    }


def add_units(summary: LinkSummary, slot: dict[str, Any]) -> None:
    """Give the summary its `airtime`, and convert slots to kbit/s and ms. See `describe_slot`."""
    slot_ms = slot["slot_ms"]
    kbit_s = 8 * slot["payload_bytes"] / slot_ms
    in_units = {
        "throughput_kbit_s": summary.throughput and summary.throughput * kbit_s,
        "delay_ms": summary.delay.converted(lambda slots: slots * slot_ms),
        "offered_kbit_s": summary.offered * kbit_s,
    }
    summary.airtime = AirtimeFigures(**slot | in_units)
    for link in summary.per_link:
        link.throughput_kbit_s = link.throughput and link.throughput * kbit_s
        link.delay_ms = link.delay.converted(lambda slots: slots * slot_ms)


def energy_spent(
    radio: RadioSettings | None, run_ms: float, counts: NDArray[Any]
) -> tuple[Energy, list[Energy]] | None:
    """The energy of the mean link and of each link, if the radio has a bit rate.

    `counts` has a column for each link, and four rows: its mini-slots of listening and of sending,
    its data frames, and its delivered packets.
    """
    if radio is None or (airtime := Airtime.of(radio, 0)) is None:
        return None
    listened, announced, sent, delivered = counts.astype(float)
    # A link is two radios. Both listen, one sends a control frame, and data and ACK take one each.
    both_listen_mw, one_each_mw = 2 * radio.listening_mw, radio.sending_mw + radio.listening_mw
    control_nj = mini_slot_us(radio) * (listened * both_listen_mw + announced * radio.sending_mw)
    data_nj = sent * ((airtime.data + airtime.ack) * one_each_mw + airtime.guards * both_listen_mw)
    on_us = mini_slot_us(radio) * (listened + announced) + sent * sum(airtime)
    totals = np.array([on_us / 1e3, control_nj / 1e6, data_nj / 1e6, delivered])

    def energy(on_ms: float, control_mj: float, data_mj: float, packets: float) -> Energy:
        mj = control_mj + data_mj
        per_packet = share(on_ms, packets), share(mj, packets)
        return Energy(on_ms, share(on_ms, run_ms), mj, control_mj, *per_packet)

    return energy(*totals.mean(axis=1).tolist()), [energy(*own) for own in totals.T.tolist()]


def add_energy(summary: LinkSummary, radio: RadioSettings | None, control: ControlCounts) -> None:
    links = summary.per_link
    data = np.array([(link.sent, link.delivered) for link in links]).T
    counts = np.vstack([control.mini_slots + np.zeros_like(data), data])
    if spent := energy_spent(radio, summary.measured_slots * summary.slot_ms, counts):
        summary.energy, by_link = spent
        for link, energy in zip(links, by_link, strict=True):
            link.energy = energy
