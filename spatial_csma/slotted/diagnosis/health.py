"""Signs of trouble over a whole run. They are warnings: overload is a fair experiment."""

import math
from collections.abc import Iterator

import numpy as np

from air_interface.wording import counted
from channel_emulator.lockstep.presence import State
from channel_emulator.slotted.faults.kinds import ControlLoss, Surge
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.results.recorder import Symptom
from spatial_csma.slotted.diagnosis.causes import Causes, Links
from spatial_csma.slotted.results.summary import LinkSummary
from spatial_csma.slotted.results.tally import Tally
from spatial_csma.slotted.scenario.model import LinkScenario
from spatial_csma.slotted.scenario.schema import MacSettings

MIN_SLOTS = 600
_GROWING_FROM = 50
_GROWING_FACTOR = 1.75
_GROWING_SHARE = 0.01
_TYPICAL_UPDATES = 20
_TOLERATED_LATE_SHARE = 0.01
# In a run of any length, a link that delivered nothing counts as starved beyond these limits.
_FRAMES_IN_VAIN = 100
_VAIN_SHARE = 0.05
_SILENT_SLOTS = 50
_SILENT_SHARE = 0.01
_SILENT_PACKETS = 30
_SILENT_PACKET_SLOTS = 1000


def health_warnings(tally: Tally, scenario: LinkScenario, slot_s: float) -> Iterator[Symptom]:
    causes = Causes(scenario.world, tally, slot_s)
    yield from _starved(tally, scenario.settings.mac, causes)
    yield from _growing(tally, causes)


def site_time_warnings(world: LinkWorld, slots: int, slot_s: float) -> Iterator[Symptom]:
    """A slot's length can follow from the policies, so these cannot be known before the run."""
    site, run_s = world.site, slots * slot_s
    if site.is_static:
        return
    if site.changes_until_s < run_s / 2:
        message = (
            f"the site's last change is at {site.changes_until_s:g} s, and the run covers "
            f"{run_s:g} s; from this slot on it stood still"
        )
        yield Symptom("input", message, math.ceil(site.changes_until_s / slot_s))
    elif site.at(0) is site.at(run_s - slot_s):
        message = (
            f"the run covers {run_s:g} s, in which the site does not change; its changes go on "
            f"until {site.changes_until_s:g} s, so use more slots, or longer ones"
        )
        yield Symptom("input", message)


def surge_warnings(world: LinkWorld) -> Iterator[Symptom]:
    traffic = world.traffic
    for number, fault in enumerate(world.faults if traffic.has_rate else (), 1):
        if isinstance(fault, Surge):
            links = [world.numbers[str(link)] for link in fault.links or world.ids]
            if (rate := fault.factor * world.rates[links].max()) > traffic.highest_rate + 1e-9:
                message = (
                    f"fault[{number}] asks for {rate:.3g} packets per slot, and {traffic.model} "
                    f"traffic offers at most {traffic.highest_rate:.3g}, where the surge stops"
                )
                yield Symptom("input", message)


def unused_frame_warnings(world: LinkWorld, kinds_sent: set[str]) -> Iterator[Symptom]:
    """Only policies know their frames, so a misspelt kind cannot be caught before the run."""
    losses = [fault for fault in world.faults if isinstance(fault, ControlLoss)]
    unused = {kind.upper() for loss in losses for kind in loss.frames or ()}
    unused -= {kind.upper() for kind in kinds_sent}
    sent = ", ".join(sorted(kinds_sent)) or "none"
    for kind in sorted(unused):
        message = f"a fault loses {kind!r} frames, but none was sent; kinds sent: {sent}"
        yield Symptom("input", message)


def lateness_warnings(summary: LinkSummary) -> Iterator[Symptom]:
    """In real time, missed turns point either at the host or at single agents."""
    if not (realtime := summary.realtime):
        return
    slots = summary.measured_slots
    missed = np.array([link.late for link in summary.per_link])
    often_late = np.flatnonzero(missed > _TOLERATED_LATE_SHARE * slots).tolist()
    share = f"{summary.late / (slots * summary.links):.1%} of all turns were missed"
    if len(often_late) > summary.links / 2:
        slot_ms = realtime["slot_ms"]
        advice = max(realtime["suggested_slot_ms"] or 0, 2 * slot_ms)
        message = f"this host cannot keep up with slots of {slot_ms:g} ms: {share}"
        yield Symptom("too-slow", f"{message}; try timing.slot_ms = {advice:g}")
    elif often_late:
        yield Symptom("late", f"these agents were often late: {share}", members=often_late)


def _starved(tally: Tally, mac: MacSettings, causes: Causes) -> Iterator[Symptom]:
    long_enough = tally.slots >= MIN_SLOTS
    updates = tally.totals["updated"]
    mostly_up = tally.state_slots[State.UP] > tally.slots / 2
    never_decide = (updates == 0) & (updates.mean() >= _TYPICAL_UPDATES) & mostly_up & long_enough
    unserved = (tally.waiting_since <= tally.slots // 2) & ~never_decide & long_enough
    if never_decide.any():
        message = "never got to decide, while other links often did"
        if mac.policy == "spatial-csma" and mac.updates == "parallel" and mac.access == 1:
            message += (
                '; mac.access = 1 is Algorithm 2 as printed, which starves links, and "two-hop" '
                "does not"
            )
        yield Symptom("starved", message, 0, np.flatnonzero(never_decide))
    for links, cause in causes.explain(unserved | (_in_vain(tally, causes) & ~never_decide)):
        if unserved[links].all():
            since = int(tally.waiting_since[links].max())
            message = "had packets waiting from this slot to the end, and delivered none"
        elif tally.totals["delivered"][links].any():
            since, message = tally.slots // 2, "delivered no packet from this slot to the end"
        else:
            packets = counted(int(tally.totals["arrivals"][links].sum()), "packet")
            since, message = 0, f"delivered none of {packets} in {counted(tally.slots, 'slot')}"
        yield Symptom("starved", f"{message}; {cause}", since, np.flatnonzero(links))


def _in_vain(tally: Tally, causes: Causes) -> Links:
    """Links that got packets and delivered none, where waiting longer would hardly have helped."""
    arrivals, delivered, sent, acked = (
        tally.totals[name] for name in ("arrivals", "delivered", "sent", "acked")
    )
    empty_handed: Links = (arrivals > 0) & (delivered == 0)
    waited = arrivals.sum() >= _SILENT_PACKETS or tally.queue_sums.sum() >= _SILENT_PACKET_SLOTS
    next_to_nothing = delivered.sum() < _SILENT_SHARE * arrivals.sum()
    all_silent = tally.slots >= _SILENT_SLOTS and waited and next_to_nothing
    all_failing = sent.sum() >= _FRAMES_IN_VAIN and acked.sum() < _VAIN_SHARE * sent.sum()
    if all_silent or (all_failing and delivered.sum() < arrivals.sum() / 2):
        return empty_handed
    failing: Links = empty_handed & (sent >= _FRAMES_IN_VAIN) & (acked == 0)
    return failing | causes.below_the_noise(empty_handed)


def _growing(tally: Tally, causes: Causes) -> Iterator[Symptom]:
    """Steady growth from zero makes the last quarter's mean 2.33 times that of the second."""
    if tally.slots < MIN_SLOTS:
        return
    _, second, third, last = tally.queue_sums / np.diff(tally.quarter_starts)[:, np.newaxis]
    growing = (last > _GROWING_FROM) & (last > _GROWING_FACTOR * second)
    growing &= (last > third) & (third > second)
    # Unlike a large excursion, growth never falls back, and leaves a share of all arrivals behind.
    growing &= tally.late_minimum > second
    growing &= tally.queue > _GROWING_SHARE * tally.totals["arrivals"]
    for links, cause in causes.explain(growing):
        since, message = tally.quarter_starts[1], "the queue was still growing from this slot on"
        if (onset := causes.onset(links)) is not None and onset > since:
            since, message = onset, "the queue grew from this slot on"
        yield Symptom("growing-queue", f"{message}; {cause}", since, np.flatnonzero(links))
