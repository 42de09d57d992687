"""Why links deliver nothing or fall behind: what they did, beside what the channel allows.

Each link gets the first cause that fits it. Figures are medians over the links that share a cause.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from air_interface.wording import counted
from channel_emulator.geometry import Floats
from channel_emulator.lockstep.presence import State
from channel_emulator.slotted.schedule import FaultSchedule
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.slotted.results.tally import Tally, Totals
from spatial_csma.slotted.scenario.advice import MANY_RIVALS, cost_remedy, lacks_cost
from spatial_csma.slotted.scenario.macs import reads
from spatial_csma.slotted.theory.success import SuccessModel

Links = NDArray[np.bool_]

_MOST_LINKS_IN_FULL = 1000  # beyond this, the model counts only neighbours, to stay cheap
_NEGLIGIBLE_SUCCESS = 0.02
_ENOUGH_FRAMES = 10
_CROWDED_SUCCESS = 0.2
_RARE_DECISIONS = 0.02
_MUCH_OF_THE_RUN = 0.25
_FASTER_IN_A_FAULT = 4
_ENOUGH_OUTSIDE = 0.1  # of the run, to tell how a queue does without a fault
_SNR_MARGIN_DB = 10  # under Rayleigh fading, nine frames in ten then get through


class _ActiveFault(NamedTuple):
    name: str
    reach: Links
    upsets_contention: bool
    start: int
    backlog: Floats
    """What each queue gained during the fault if that explains the queue, and otherwise 0."""


class Causes:
    """The model is built on first use, which most healthy runs never come to."""

    def __init__(self, world: LinkWorld, tally: Tally, slot_s: float) -> None:
        # A site that changes is judged as it stood in the middle of the second half.
        self._slot = 3 * tally.slots // 4
        self._world = replace(world.timed(slot_s), site=world.site.at(self._slot * slot_s))
        self._rate_key = f"traffic.{world.traffic.rate_name}"
        self._tally = tally
        self._offered, self._sending, self._delivering = (
            tally.totals[name] / max(tally.slots, 1) for name in ("arrivals", "sent", "delivered")
        )

    def below_the_noise(self, links: Links) -> Links:
        """Which of these links lose nearly every frame even while no other sends."""
        site = self._world.site
        if not (site.budget.noise and site.is_static and links.any()):
            return np.zeros_like(links)
        return links & (self._alone < _NEGLIGIBLE_SUCCESS)

    def onset(self, links: Links) -> int | None:
        """The start of the faults in which these links' queues built up, if all of them did."""
        faults = self._backlog_faults(links)
        explained = faults and np.any([fault.backlog[links] for fault in faults], axis=0).all()
        return min(fault.start for fault in faults) if explained else None

    def explain(self, links: Links) -> Iterator[tuple[Links, str]]:
        """Split these links into groups, each with its cause and the key to change."""
        causes: list[tuple[Callable[[], Links], Callable[[Links], str]]] = [
            (self._is_noisy, self._blame_noise),
            (self._is_late, self._blame_lateness),
            (self._is_faulty, self._blame_fault),
            (self._has_backlog, self._blame_backlog),
            (self._is_crowded, self._blame_crowd),
            (self._is_held_back, self._blame_policy),
            (lambda: links, self._blame_load),
        ]
        left = links.copy()
        for fits, describe in causes:
            if left.any() and (group := left & fits()).any():
                left &= ~group
                text = describe(group)
                blames_a_fault = describe in (self._blame_fault, self._blame_backlog)
                if not blames_a_fault and (faults := self._faults_on(group)):
                    text += f" (also in force: {faults}; --baseline runs without faults)"
                if not self._world.site.is_static:
                    text += f" (as the site stood in slot {self._slot})"
                yield group, text

    def _is_noisy(self) -> Links:
        alone = self._alone
        cannot_keep_up = (alone < np.minimum(self._offered, 0.9)) & (self._offered <= 1)
        worse_than_interference = (alone < 0.5) & (self._success > alone**2)
        return cannot_keep_up | worse_than_interference | (alone < _NEGLIGIBLE_SUCCESS)

    def _blame_noise(self, links: Links) -> str:
        world, channel, own = self._world, self._world.channel, np.flatnonzero(links)
        if world.site.own_ratios is not None:
            return (
                f"the cause is the measured delivery ratio: {_median(self._alone, links):.0%} of "
                f"frames get through with no other sender; lower {self._rate_key}, or choose "
                "other links"
            )
        snr = world.site.own_gains[own] / world.site.budget.noise
        snr_db = 10 * np.log10(np.maximum(snr, 1e-30))
        lacking_db = channel.sir_threshold_db + _SNR_MARGIN_DB - snr_db.min()
        text = (
            f"the cause is noise: the mean SNR is {np.median(snr_db):.1f} dB against "
            f"channel.sir_threshold_db = {channel.sir_threshold_db:g}, so "
            f"{_median(self._alone, links):.0%} of frames get through with no other sender; "
        )
        if world.radio:
            return text + (
                f"it takes about {lacking_db:.0f} dB more: raise radio.tx_power_dbm from "
                f"{world.radio.tx_power_dbm:g}, lower that threshold, or check radio.noise_dbm"
            )
        assert channel.snr_db is not None
        needed_db = channel.snr_db + lacking_db
        text += f"raise channel.snr_db from {channel.snr_db:g} to about {needed_db:.0f}"
        length = _median(world.site.lengths, links)
        if length > 1.01 * channel.link_distance:
            text += (
                f", or set channel.link_distance = {length:.3g}, the length here: "
                f"channel.snr_db is the SNR at channel.link_distance, now {channel.link_distance:g}"
            )
        return text

    def _is_late(self) -> Links:
        late: Links = self._tally.state_slots[State.LATE] > _MUCH_OF_THE_RUN * self._tally.slots
        return late

    def _blame_lateness(self, links: Links) -> str:
        share = _median(self._tally.state_slots[State.LATE], links) / self._tally.slots
        return (
            f"the cause is lateness: the agent missed {share:.0%} of its turns; "
            f"raise timing.slot_ms from {self._world.timing.slot_ms:g}"
        )

    def _is_faulty(self) -> Links:
        """A fault is blamed only for what the channel and the load do not explain."""
        tally = self._tally
        out = tally.state_slots[State.UP] < (1 - _MUCH_OF_THE_RUN) * tally.slots
        unexplained = self._success < self._predicted / 2
        expected = self._world.rates * tally.slots
        surged = tally.totals["arrivals"] > 1.25 * expected + 4 * np.sqrt(expected)
        held_back, faulty = self._is_held_back(), np.zeros(self._world.links, bool)
        for fault in self._faults:
            silenced = held_back & fault.upsets_contention
            faulty |= fault.reach & (out | unexplained | surged | silenced)
        return faulty

    def _blame_fault(self, links: Links) -> str:
        up = _median(self._tally.state_slots[State.UP], links) / self._tally.slots
        return (
            f"the likely cause is {self._faults_on(links)}: "
            + (f"the link was up in {up:.0%} of slots, " if up < 1 else "")
            + f"{self._describe_traffic(links)}; change the fault, or compare with --baseline"
        )

    def _has_backlog(self) -> Links:
        """Means over the whole run hide a fault that lasts for only a part of it."""
        return np.asarray(np.any([fault.backlog > 0 for fault in self._faults], axis=0))

    def _blame_backlog(self, links: Links) -> str:
        faults = self._backlog_faults(links)
        gained = _median(np.max([fault.backlog for fault in faults], axis=0), links)
        return (
            f"the likely cause is {_names(faults)}: a queue gained about {gained:,.0f} packets "
            f"in that time, and ended at {_median(self._tally.queue, links):,.0f}; change the "
            "fault, run for longer, or compare with --baseline"
        )

    def _backlog_faults(self, links: Links) -> list[_ActiveFault]:
        return [fault for fault in self._faults if fault.backlog[links].any()]

    def _backlog_of(self, start: int, end: int | None) -> Floats:
        """What each queue gained in these slots, if that is most of it and it grew far faster."""
        tally, last_mark = self._tally, len(self._tally.marks) - 1
        first = tally.marks.searchsorted(start, "right") - 1
        last = last_mark if end is None else min(int(tally.marks.searchsorted(end)), last_mark)
        inside = tally.marks[last] - tally.marks[first]
        outside = tally.slots - inside
        gained = tally.marked_queues[last].astype(float) - tally.marked_queues[first]
        # What drains afterwards is left out, or it would hide growth before.
        gained_after = np.maximum(tally.queue - tally.marked_queues[last], 0)
        otherwise = tally.marked_queues[first] + gained_after
        faster = gained * outside > _FASTER_IN_A_FAULT * otherwise * inside
        telling = outside >= _ENOUGH_OUTSIDE * tally.slots
        return np.where(telling & faster & (gained > tally.queue / 2), gained, 0.0)

    def _is_crowded(self) -> Links:
        """Frames collide, and not merely because a few links want more than the air holds."""
        colliding = self._success < _CROWDED_SUCCESS * self._alone
        many = self._rivals >= MANY_RIVALS
        # Among many, turns are rare too. That is the crowd's doing, unless nobody ever sends.
        waiting = many & self._rarely_decides() & self._sending.any()
        crowded: Links = waiting | (colliding & (many | (self._demand < 1)))
        return crowded

    def _rarely_decides(self) -> Links:
        return self._tally.totals["updated"] < _RARE_DECISIONS * self._tally.slots

    def _blame_crowd(self, links: Links) -> str:
        world = self._world
        rivals = round(_median(self._rivals, links))
        who = (
            f"{counted(rivals, 'other link')} can each destroy most of a link's frames"
            if rivals
            else "many weak interferers add up"
        )
        shorter = "channel.link_distance" if world.layout.receivers is None else "the links"
        remedy = f"spread the links out (layout.density, or the layout's unit), shorten {shorter}"
        if world.channel.measurements:
            remedy = "choose fewer links, give them channels of their own"
        macs = (world.macs[link] for link in np.flatnonzero(links).tolist())
        # The cost comes from neighbours, so it does nothing against many far interferers.
        if rivals and (mac := next(filter(lacks_cost, macs), None)):
            remedy = f"{cost_remedy(mac)}; or {remedy}"
        demand = _median(self._demand, links)
        decisions = counted(round(_median(self._tally.totals["updated"], links)), "time")
        return (
            f"the cause is interference in a crowd: {who}, and "
            f"{_median(self._success, links):.1%} of frames get through, against "
            f"{_median(self._alone, links):.0%} with no other sender; a link decided "
            f"{decisions}; {remedy}, "
            f"or lower channel.sir_threshold_db from {world.channel.sir_threshold_db:g}"
        ) + (f"; {self._rate_key} also asks for {demand:.2g} times the air" if demand > 1 else "")

    def _is_held_back(self) -> Links:
        """The link sends or decides too seldom for its traffic, although there is room."""
        seldom = (self._sending < self._offered) & (self._demand < 0.5)
        waits_for_a_turn = self._rarely_decides() & (self._sending < 0.9) & (self._demand < 1)
        held_back: Links = seldom | waits_for_a_turn | (self._sending == 0)
        return held_back

    def _blame_policy(self, links: Links) -> str:
        macs = [self._world.macs[link] for link in np.flatnonzero(links).tolist()]
        names = " + ".join(dict.fromkeys(str(mac["policy"]) for mac in macs))
        mac, key = macs[0], "mac.policy"
        if mac["policy"] == "spatial-csma" and mac["updates"] == "single":
            key = "mac.updates, which lets one link decide in a slot"
        elif reads(str(mac["policy"]), "access") and mac["access"] != "two-hop":
            key = f"mac.access, now {mac['access']}"
        totals = self._tally.totals
        decisions = counted(round(_median(totals["updated"], links)), "time")
        sent = f"sent in {_median(self._sending, links):.1%} of slots"
        return (
            f"the cause is the policy {names}: it decided {decisions} and "
            f"{sent if totals['sent'][links].any() else 'never sent'}, while "
            f"{_median(self._offered, links):.3g} packets arrived per slot and "
            f"{_median(self._success, links):.0%} of frames would get through; see {key}"
        )

    def _blame_load(self, links: Links) -> str:
        demand = _median(self._demand, links)
        return (
            f"the likely cause is the load: {self._describe_traffic(links)}; "
            f"with its interferers, a link asks for {demand:.0%} of the air; lower {self._rate_key}"
        ) + (", or try a mac.policy that uses the air better" if demand < 1 else "")

    def _describe_traffic(self, links: Links) -> str:
        sent, acked = (int(self._tally.totals[name][links].sum()) for name in ("sent", "acked"))
        return (
            f"{_median(self._offered, links):.3g} packets arrived per slot and "
            f"{_median(self._delivering, links):.3g} left, with "
            + (f"{acked / sent:.0%} of frames acknowledged" if sent else "no frame sent")
        )

    def _faults_on(self, links: Links) -> str:
        return _names([fault for fault in self._faults if (fault.reach & links).any()])

    @cached_property
    def _faults(self) -> list[_ActiveFault]:
        """The faults that were in force in the second half."""
        faults, slots, numbers = [], self._tally.slots, np.arange(self._world.links)
        for number, (fault, scope) in enumerate(FaultSchedule(self._world).scoped, 1):
            start, end = fault.span
            if start < slots and (end is None or end > slots // 2):
                reach = np.isin(numbers, list(fault.affected(scope) | scope.links))
                name = f"fault[{number}] ({fault.kind})"
                backlog = self._backlog_of(start, end) * reach
                upsets = bool(fault.unreliable(scope))
                faults.append(_ActiveFault(name, reach, upsets, start, backlog))
        return faults

    @cached_property
    def _model(self) -> SuccessModel:
        world = self._world
        if world.links > _MOST_LINKS_IN_FULL and world.channel.interference == "all":
            channel = world.channel.model_copy(update={"interference": "close-in"})
            world = replace(world, channel=channel)
        return SuccessModel.sir(world)

    @cached_property
    def _alone(self) -> Floats:
        """Each link's success probability while no other sends."""
        return self._model.success(self._model.noise_loads) * self._model.ratios

    @cached_property
    def _harm(self) -> sparse.csc_array:
        """The share of a receiver's frames (row) that one sender (column) destroys."""
        return self._per_pair(1 - self._model.success(self._model.loads.data))

    @cached_property
    def _rivals(self) -> Floats:
        """For each link, how many senders can each destroy most of its frames."""
        return np.asarray(self._per_pair((self._harm.data > 0.5) * 1.0).sum(axis=1))

    @cached_property
    def _demand(self) -> Floats:
        """The share of the slots that a link's traffic and that of its interferers ask for."""
        return np.asarray(self._offered + self._harm @ self._offered)

    @cached_property
    def _predicted(self) -> Floats:
        """Each link's success if the others sent as often as they did, but independently."""
        harm = self._harm
        lost = harm.data * np.repeat(self._sending, np.diff(harm.indptr))
        spared = self._per_pair(np.log(np.maximum(1 - lost, 1e-12))).sum(axis=1)
        return np.asarray(self._alone * np.exp(spared))

    @cached_property
    def _success(self) -> Floats:
        """Each link's measured success, or the predicted one if it sent too little to tell."""
        sent, acked = self._tally.totals["sent"], self._tally.totals["acked"]
        return np.where(sent >= _ENOUGH_FRAMES, acked / np.maximum(sent, 1), self._predicted)

    def _per_pair(self, values: Floats) -> sparse.csc_array:
        loads = self._model.loads
        return sparse.csc_array((values, loads.indices, loads.indptr), loads.shape)


def _names(faults: list[_ActiveFault]) -> str:
    more = f" and {len(faults) - 3} more" if len(faults) > 3 else ""
    return ", ".join(fault.name for fault in faults[:3]) + more


def _median(values: Floats | Totals, links: Links) -> float:
    return float(np.median(values[links]))
