"""What agents are told: all that a radio could know, and no more."""

from collections import defaultdict
from collections.abc import Container, Sequence

import numpy as np
from msgspec.structs import replace

from air_interface.messages import PROTOCOL_VERSION, Channel, Neighbour, Slot, Welcome
from channel_emulator.fading import fading_of
from channel_emulator.faults.schedule import InForce
from channel_emulator.record import SlotRecord
from channel_emulator.world import World


class Briefing:
    def __init__(self, world: World) -> None:
        self._world = world
        self._neighbours = world.site.neighbourhood.of
        near = world.site.neighbourhood
        self._distances = near.by_link(world.site.distances(*near.edges))
        channel = world.channel
        fading = fading_of(channel)
        self._steepness = fading.steepness
        path_losses = world.site.lengths**channel.path_loss_exponent
        self._clear_success = fading.exceeds(channel.sir_threshold * channel.noise * path_losses)
        self._misled: dict[int, tuple[float, ...]] = {}
        """The distances that a link believes in, where those are not the true ones."""

    def welcome(self, seq: int, link: int) -> Welcome:
        world = self._world
        self._misled.pop(link, None)
        return Welcome(
            seq=seq,
            version=PROTOCOL_VERSION,
            link=link,
            name=world.layout.ids[link],
            links=world.links,
            seed=world.seed,
            channel=Channel(
                link_distance=float(world.site.lengths[link]),
                path_loss_exponent=world.channel.path_loss_exponent,
                sir_threshold=world.channel.sir_threshold,
                close_in_radius=world.channel.close_in_radius,
                steepness=self._steepness,
                clear_success=float(self._clear_success[link]),
            ),
            neighbours=tuple(
                Neighbour(other, distance, self._neighbours[other])
                for other, distance in zip(
                    self._neighbours[link], self._distances[link], strict=True
                )
            ),
            mac=world.macs[link],
            patience=2 * world.timing.timeout_s,
            buffer=world.traffic.buffer,
        )

    def largest_welcome(self) -> Welcome:
        """It lists each neighbour's neighbours, so it grows with the square of their number."""
        links, others = self._world.site.neighbourhood.edges
        listed = np.bincount(links, minlength=self._world.links)[others]
        return self.welcome(1, int(np.bincount(links, listed, self._world.links).argmax()))

    def slot_starts(
        self,
        seq: int,
        last: SlotRecord,
        queues: Sequence[int],
        absent: Container[int],
        faults: InForce,
    ) -> dict[int, Slot]:
        slot, acked, arrivals = last.slot + 1, set(last.acked), last.arrivals
        discovered: dict[int, tuple[int, ...]] = defaultdict(tuple)
        for sender in last.sent:
            for link in self._neighbours[sender]:
                discovered[link] += (sender,)
        starts = {
            link: Slot(seq, slot, link in acked, arrivals.get(link, 0), discovered[link])
            for link in range(self._world.links)
            if link not in absent
        }
        for link in last.absent.keys() & starts.keys():
            starts[link] = replace(starts[link], arrivals=0, backlog=queues[link])
        if faults or self._misled:
            for link, start in starts.items():
                starts[link] = replace(
                    start,
                    active=faults.discovered(link, start.active),
                    padding=faults.padding(link, queues[link]),
                    distances=self._revised_distances(link, faults),
                )
        return starts

    def _revised_distances(self, link: int, faults: InForce) -> tuple[float, ...] | None:
        true = self._distances[link]
        pairs = zip(self._neighbours[link], true, strict=True)
        believed = tuple(faults.known_distance(link, other, distance) for other, distance in pairs)
        before = self._misled.pop(link, true)
        if believed != true:
            self._misled[link] = believed
        return None if believed == before else believed
