"""The success probability of every link, for any set of senders.

Each sender puts a load on every other link, loads add, and success is a function of the sum.
For the product form the load is -log f and the function exp(-sum). With no fading, and on the
conflict graph, a link succeeds while the sum is at most 1. A measured delivery ratio scales that.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from air_interface.errors import InputError
from channel_emulator.fading import fading_of
from channel_emulator.geometry import Floats, Indices
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.world import LinkWorld

MAX_ENUMERATED_LINKS = 20
MAX_DENSE_LINKS = 2000
_HOPELESS = 1000.0  # a load at which exp(-load) is 0


@dataclass(frozen=True)
class SuccessModel:
    loads: sparse.csc_array
    """Rows are receivers, and columns senders."""
    noise_loads: Floats
    threshold: bool
    ratios: Floats
    """The measured share of each link's lone frames that arrive, or else 1."""

    @classmethod
    def sir(cls, world: LinkWorld, site: Site | None = None) -> "SuccessModel":
        """Builds the model of the site at the start, or of `site` at another moment."""
        channel, site = world.channel, site or world.site
        if channel.interference == "all" and world.links > MAX_DENSE_LINKS:
            raise InputError(
                f"with interference = 'all', the limit here is {MAX_DENSE_LINKS} links, "
                f"not {world.links}; set channel.interference = 'close-in'"
            )
        receivers, senders = site.interfering_pairs(channel.interference)
        gains = site.mean_gains(receivers, senders)
        coupled = gains > 0
        receivers, senders, gains = receivers[coupled], senders[coupled], gains[coupled]
        per_power = channel.sir_threshold / np.maximum(site.own_gains, 1e-200)
        loads, noise_loads = per_power[receivers] * gains, per_power * site.data_noise
        if channel.fading != "none":
            fading = fading_of(channel)
            loads = np.logaddexp(0, fading.steepness * np.log(loads))
            noise_loads = -np.log(np.maximum(fading.exceeds(noise_loads), 1e-300))
        entries = np.minimum(loads, _HOPELESS), (receivers, senders)
        matrix = sparse.csc_array(entries, (world.links, world.links))
        if site.shared:
            # A radio that picks one of two frames does no better than taking turns.
            pairs = site.shared.pairs
            may_capture = (matrix[pairs] > 0) & (channel.sir_threshold >= 1)
            excluded = site.shared.excludes(*pairs, may_capture) * _HOPELESS
            matrix = matrix.maximum(sparse.csc_array((excluded, pairs), matrix.shape))
        return cls(matrix, noise_loads, channel.fading == "none", _ratios(site))

    @classmethod
    def conflict_graph(cls, world: LinkWorld) -> "SuccessModel":
        site = world.site
        conflicts = [site.neighbourhood.edges, *([site.shared.pairs] if site.shared else [])]
        edges = tuple(np.hstack(conflicts))
        matrix = sparse.csc_array((np.full(len(edges[0]), 2.0), edges), (world.links, world.links))
        return cls(matrix, np.zeros(world.links), True, _ratios(site))

    @property
    def links(self) -> int:
        return len(self.noise_loads)

    def success(self, load: Floats) -> Floats:
        """Returns the probability of success under this load, before `ratios` scales it."""
        return np.where(load <= 1, 1.0, 0.0) if self.threshold else np.exp(-load)

    def rates(self, sending: NDArray[np.bool_]) -> Floats:
        return self.success(self.loads @ sending + self.noise_loads) * self.ratios * sending

    def restricted_to(self, links: Indices) -> "SuccessModel":
        """Returns the same network with all other links silent."""
        loads, noise_loads = self.loads[links][:, links], self.noise_loads[links]
        return SuccessModel(loads, noise_loads, self.threshold, self.ratios[links])

    @cached_property
    def _dense_loads(self) -> Floats:
        return np.asarray(self.loads.toarray())

    def all_rates(self, links: Indices) -> Floats:
        """Returns a row for each of these links, and a column for each set of them, by bit mask."""
        loads, noise = self._dense_loads[links][:, links], self.noise_loads[links]
        table = np.empty((len(noise), 2 ** len(noise)))
        table[:, 0] = noise
        for sender in range(len(noise)):
            sets = 2**sender
            np.add(table[:, :sets], loads[:, [sender]], out=table[:, sets : 2 * sets])
        for link, row in enumerate(table):
            row[:] = self.success(row) * self.ratios[links[link]]
            row.reshape(-1, 2, 2**link)[:, 0] = 0  # the sets that this link is not in
        return table


def _ratios(site: Site) -> Floats:
    return np.ones(site.links) if site.own_ratios is None else site.own_ratios


def is_exact_for(world: LinkWorld) -> bool:
    """Under other fading, success with several interferers is not a product over them."""
    return world.channel.fading in ("rayleigh", "none")
