"""What every control medium provides, and the mean powers that the media share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable

import numpy as np
from msgspec import Struct

from air_interface.slotted.control import Heard
from channel_emulator.geometry import Floats, Indices
from channel_emulator.slotted.faults.base import ActiveFaults
from channel_emulator.slotted.record import ControlFrame
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.neighbours import Neighbourhood

Reception = tuple[int, Heard, bool]
"""A link, what it heard, and whether its CCA found the mini-slot busy."""
_MOST_LINKS_KEPT = 256
# A link hears a frame that is sent from one of its own nodes this far above its own signal.
_ON_BOARD = 1e6
FAINTEST = 1e-30


class SlotContext(Struct, frozen=True):
    slot: int
    site: Site
    near: Neighbourhood
    """The neighbours that agents know of."""
    faults: ActiveFaults
    measures_power: bool


class Medium(ABC):
    is_disturbed = False
    """Whether, in this slot, a mini-slot can be busy although no link sends."""
    unreliable: Collection[int] = ()
    """The links that may miss a neighbour's frame even without a fault."""

    @abstractmethod
    def begin_slot(self, context: SlotContext) -> None: ...

    def admit(self, frames: list[ControlFrame]) -> tuple[list[ControlFrame], list[tuple[int, int]]]:
        """The frames that go out, and the mini-slot and link of each that is held back."""
        return frames, []

    @abstractmethod
    def carry(
        self, mini_slot: int, frames: list[ControlFrame], attentive: Iterable[Iterable[int]]
    ) -> Iterable[Reception]:
        """What links hear. Each link in `attentive` is included, unless it heard nothing."""

    @abstractmethod
    def passes(self, kind: str, sender: int, link: int) -> bool:
        """Whether a question or a reply arrives. Those never collide."""


def decoded(frame: ControlFrame, power_dbm: float | None) -> Heard:
    return Heard(
        frame.mini_slot,
        "frame",
        frame.sender,
        frame.kind,
        frame.values,
        frame.data,
        frame.end,
        power_dbm,
    )


def sources_of(frames: Iterable[ControlFrame]) -> Indices:
    return np.array([2 * frame.sender + (frame.end == "receiver") for frame in frames], np.intp)


def paths(listeners: Indices, sources: Indices) -> tuple[Indices, Indices]:
    """Whose receiver, and whose transmitter, each frame passes between. One row for a listener."""
    senders, backwards = np.divmod(sources, 2)
    column = listeners[:, np.newaxis]
    return np.where(backwards, senders, column), np.where(backwards, column, senders)


class Coupling:
    """The mean power of a control frame at another link.

    A frame from a link's transmitter is heard at other links' receivers, and one from its receiver
    at their transmitters, over the same path backwards. A source is twice the link's number, plus
    one for its receiver.
    """

    def __init__(self, close_in: bool) -> None:
        self._close_in = close_in
        self._site: Site | None = None
        self._all: Floats | None = None
        self._unit_dbm = 0.0

    def means(self, site: Site, listeners: Indices, sources: Indices) -> Floats:
        """The mean powers, with a row for each listener and a column for each source."""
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
        """Like `means`, but uncached. `sources` may also have a row for each listener."""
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
