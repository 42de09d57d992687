"""The mean power of a control frame at another link.

A frame from a link's transmitter is heard at other links' receivers, and one from its receiver at
their transmitters, over the same path backwards. A source is twice the link's number, plus one for
its receiver.
"""

import math
from collections.abc import Iterable

import numpy as np

from channel_emulator.geometry import Floats, Indices
from channel_emulator.slotted.record import ControlFrame
from channel_emulator.slotted.site.base import Site

_MOST_LINKS_KEPT = 256
# A node knows what it sends itself. To a link that shares it, that drowns everything else.
_ON_BOARD = 1e6
FAINTEST = 1e-30


def sources_of(frames: Iterable[ControlFrame]) -> Indices:
    return np.array([2 * frame.sender + (frame.end == "receiver") for frame in frames], np.intp)


def paths(listeners: Indices, sources: Indices) -> tuple[Indices, Indices]:
    """Whose receiver, and whose transmitter, each frame passes between. One row for a listener."""
    senders, backwards = np.divmod(sources, 2)
    column = listeners[:, np.newaxis]
    return np.where(backwards, senders, column), np.where(backwards, column, senders)


class Coupling:
    def __init__(self, close_in: bool) -> None:
        self._close_in = close_in
        self._site: Site | None = None
        self._all: Floats | None = None
        self._unit_dbm = 0.0

    def means(self, site: Site, listeners: Indices, sources: Indices) -> Floats:
        """A row for each listener, and a column for each source."""
        if site is not self._site:
            self._site, self._all, self._unit_dbm = site, None, site.budget.unit_dbm or 0.0
            if site.links <= _MOST_LINKS_KEPT:
                self._all = self.between(site, np.arange(site.links), np.arange(2 * site.links))
        if self._all is None:
            return self.between(site, listeners, sources)
        return self._all[listeners[:, np.newaxis], sources]

    def dbm(self, power: float) -> float:
        return 10 * math.log10(max(power, FAINTEST)) + self._unit_dbm

    def between(self, site: Site, listeners: Indices, sources: Indices) -> Floats:
        """Worked out afresh. `sources` may also have a row for each listener."""
        receivers, transmitters = paths(listeners, sources)
        means = site.mean_gains(receivers.ravel(), transmitters.ravel()).reshape(receivers.shape)
        if (powers := site.budget.powers) is not None:
            means *= powers[sources // 2] / powers[transmitters]
        if self._close_in:
            links, others = site.neighbourhood.edges
            means *= np.isin(receivers * site.links + transmitters, links * site.links + others)
        if site.shared:
            one_node = site.shared.hearers[receivers] == site.shared.senders[transmitters]
            means = np.where(one_node, _ON_BOARD * site.own_gains[listeners, np.newaxis], means)
        return means
