"""What agents may know of a site: their neighbours, and distances that stand for gains."""

import numpy as np

from air_interface.slotted.knowledge import Channel, Neighbour
from channel_emulator.fading import fading_of
from channel_emulator.geometry import SAME_POSITION, Floats
from channel_emulator.slotted.settings import ChannelSettings
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.neighbours import Neighbourhood


class Knowledge:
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
        self.own: list[tuple[float, float]] = list(
            zip(lengths.tolist(), clear.tolist(), strict=True)
        )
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
