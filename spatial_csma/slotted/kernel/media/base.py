"""What the media share."""

import numpy as np

from channel_emulator.geometry import Indices
from channel_emulator.slotted.media.coupling import Coupling
from channel_emulator.slotted.site.base import Site
from spatial_csma.slotted.kernel.compiler import compiled
from spatial_csma.slotted.kernel.hearing import meter_sending
from spatial_csma.slotted.kernel.state import Air, PlannedFrame
from spatial_csma.slotted.kernel.structs import Instance


def row_starts(rows: Indices, links: int) -> Indices:
    return np.searchsorted(rows, np.arange(links + 1))


def set_pairs(air: Instance, site: Site, pairs: tuple[Indices, Indices], close_in: bool) -> None:
    """`pairs` are ascending, and each is there both ways round."""
    senders, listeners = pairs
    sources = 2 * senders[:, np.newaxis] + np.arange(2)
    means = Coupling(close_in).between(site, listeners, sources) if air["measures_power"] else ()
    air.set(pair_starts=row_starts(senders, site.links), pairs=listeners, means=means)


@compiled
def count(air: Air, frame: PlannedFrame) -> None:
    """It goes on the air."""
    air.usage[frame.kind].broadcasts += 1
    if air.meters:
        meter_sending(air, frame.sender)


@compiled
def pairs_of(air: Air, sender: int) -> range:
    return range(air.pair_starts[sender], air.pair_starts[sender + 1])
