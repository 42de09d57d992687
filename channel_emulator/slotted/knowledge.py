"""What agents are told, which is all that a radio could know and no more."""

import math
from collections.abc import Iterable, Sequence
from itertools import filterfalse

import numpy as np
from msgspec.structs import replace

from air_interface.joining import PROTOCOL_VERSION
from air_interface.slotted.knowledge import Channel, Neighbour, Transceiver
from air_interface.slotted.messages import Slot, Welcome, bare_welcome
from channel_emulator.fading import fading_of
from channel_emulator.geometry import SAME_POSITION, Floats
from channel_emulator.slotted.faults.base import ActiveFaults
from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.settings import ChannelSettings
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.neighbours import Neighbourhood
from channel_emulator.slotted.world import LinkWorld

_Told = tuple[Neighbourhood, tuple[float, ...], tuple[float, float]]
"""The neighbours, the distances to them, and the link's own figures."""


class Knowledge:
    """What agents may know of a site: their neighbours, and distances that stand for gains."""

    def __init__(self, site: Site, channel: ChannelSettings, before: "Knowledge | None") -> None:
        """Neighbours that are as `before` keep their object, so a change is quick to see."""
        self.site = site
        near = site.neighbourhood
        near = before.near if before and before.near == near else near
        self.near: Neighbourhood = near
        links, others = near.edges
        own, budget = np.arange(site.links), site.budget
        if channel.knowledge == "gains":
            distances = site.equivalent_distances(links, others)
            lengths = site.equivalent_distances(own, own)
            losses: Floats = lengths**budget.exponent
        else:
            distances = budget.by_exponent(site.distances(links, others))
            lengths = budget.by_exponent(site.lengths)
            losses = lengths**budget.exponent
            losses = losses if budget.powers is None else losses / budget.powers
        if site.shared:
            may_capture = site.mean_gains(links, others) * (channel.sir_threshold >= 1) > 0
            distances[site.shared.excludes(links, others, may_capture)] = SAME_POSITION
        self.distances: list[tuple[float, ...]] = near.by_link(distances)
        self._settings, self._fading = channel, fading_of(channel)
        clear = self._fading.exceeds(channel.sir_threshold * budget.noise * losses)
        clear = clear if site.own_ratios is None else site.own_ratios
        self.own = list(zip(lengths.tolist(), clear.tolist(), strict=True))
        """Each link's length, and its chance of success with no other sender."""

    def channel(self, link: int) -> Channel:
        length, clear_success = self.own[link]
        return Channel(
            link_distance=length,
            path_loss_exponent=self._settings.path_loss_exponent,
            sir_threshold=self._settings.sir_threshold,
            close_in_radius=self.site.budget.reach,
            steepness=self._fading.steepness,
            clear_success=clear_success,
        )

    def neighbours(self, link: int, distances: tuple[float, ...]) -> tuple[Neighbour, ...]:
        of = self.near.of
        pairs = zip(of[link], distances, strict=True)
        return tuple(Neighbour(other, distance, of[other]) for other, distance in pairs)


class MessageBuilder:
    """Builds each link's `Welcome`, and the `Slot` message that wakes it."""

    def __init__(self, world: LinkWorld) -> None:
        self._world = world
        self.known = Knowledge(world.site, world.channel, None)
        self._told: dict[int, _Told] = {}
        """What each link was last told."""
        self._outdated: set[int] = set()
        """The links whose entry in `_told` may differ from `known`."""

    def learn(self, site: Site) -> None:
        """From now on, agents are told of this moment of the site."""
        if site is not self.known.site:
            self.known = Knowledge(site, self._world.channel, self.known)
            self._outdated.update(self._told)

    def welcome(self, seq: int, link: int) -> Welcome:
        world, known = self._world, self.known
        self._told[link] = known.near, known.distances[link], known.own[link]
        welcome = Welcome(
            seq=seq,
            version=PROTOCOL_VERSION,
            link=link,
            name=world.layout.ids[link],
            links=world.links,
            seed=world.seed,
            channel=known.channel(link),
            neighbours=known.neighbours(link, known.distances[link]),
            mac=world.macs[link],
            patience=world.timing.agent_timeout_s,
            buffer=world.traffic.buffer,
            radio=_transceiver(world, link),
        )
        return welcome if world.tells else bare_welcome(welcome)

    def largest_welcome(self) -> Welcome:
        """A welcome lists each neighbour's neighbours, so it grows with their number squared."""
        links, others = self.known.near.edges
        listed = np.bincount(links, minlength=self._world.links)[others]
        return self.welcome(1, int(np.bincount(links, listed, self._world.links).argmax()))

    def slot_starts(
        self,
        seq: int,
        last: SlotRecord,
        now: SlotRecord,
        queues: Sequence[int],
        faults: ActiveFaults,
    ) -> dict[int, Slot]:
        slot, acked, arrivals = now.slot, set(last.acked), last.arrivals
        neighbours, tells = self.known.near.of, self._world.tells
        links = self._world.links
        discovered: list[tuple[int, ...]] = [()] * links
        for sender in last.sent if tells else ():
            one = (sender,)
            for link in neighbours[sender]:
                discovered[link] += one
        awake: Iterable[int] = range(links)
        if now.asleep or now.absent:
            awake = filterfalse(now.asleep.union(now.absent).__contains__, awake)
        starts = {
            link: Slot(seq, slot, link in acked, arrivals.get(link, 0), discovered[link])
            for link in awake
        }
        for link in last.ack_powers.keys() & starts.keys() if last.ack_powers else ():
            starts[link] = replace(starts[link], ack_power_dbm=last.ack_powers[link])
        for link in last.absent.keys() & starts.keys() if last.absent else ():
            starts[link] = replace(starts[link], arrivals=0, backlog=queues[link])
        for link, start in starts.items() if faults else ():
            active = start.active
            for fault, scope in faults if tells else ():
                active = fault.discovered(scope, link, active)
            starts[link] = replace(start, active=active, padding=faults.padding(link, queues[link]))
            self._outdated.add(link)
        for link in self._outdated & starts.keys() if tells and self._outdated else ():
            starts[link] = self._with_changes(link, starts[link], faults)
        return starts

    def _with_changes(self, link: int, start: Slot, faults: ActiveFaults) -> Slot:
        known = self.known
        near, distances, own = known.near, known.distances[link], known.own[link]
        for fault, scope in faults:
            pairs = zip(near.of[link], distances, strict=True)
            distances = tuple(fault.known_distance(scope, link, *pair) for pair in pairs)
        old_near, old_distances, old_own = self._told[link]
        self._told[link] = near, distances, own
        if not faults:
            self._outdated.remove(link)
        if own != old_own:
            start = replace(start, channel=known.channel(link))
        if near is not old_near and near.differs_around(link, old_near):
            return replace(start, neighbours=known.neighbours(link, distances))
        return start if distances == old_distances else replace(start, distances=distances)


def _transceiver(world: LinkWorld, link: int) -> Transceiver:
    budget = world.site.budget
    noise_dbm, busy_dbm = budget.decibels(np.array([budget.noise, world.busy_level])).tolist()
    above_usual_db = 0.0 if budget.powers is None else 10 * math.log10(budget.powers[link])
    return Transceiver(
        tx_power_dbm=round((world.radio.tx_power_dbm if world.radio else 0.0) + above_usual_db, 9),
        noise_dbm=round(noise_dbm, 9) if budget.noise else None,
        busy_dbm=round(busy_dbm, 9) if world.channel.control == "faded" else None,
    )
