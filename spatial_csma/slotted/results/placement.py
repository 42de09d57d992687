"""Where the report and the live page draw links: on the site's map, or else by their coupling."""

import numpy as np

from channel_emulator.geometry import Floats
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.report.coupling import points_by_coupling

CROWD = 300
"""More links than this are drawn small, and without their neighbours."""


def length_unit(world: LinkWorld) -> str | None:
    """Returns None if the layout does not say."""
    return "m" if world.radio is not None or world.layout.origin is not None else None


def has_two_ends(world: LinkWorld) -> bool:
    return world.layout.positions is not None and world.layout.receivers is not None


def ends_of(site: Site) -> Floats:
    """Returns the x and y of each link's transmitter and receiver, on a site that has a map."""
    assert site.positions is not None
    assert site.receivers is not None
    return np.stack([site.positions[:, :2], site.receivers[:, :2]], axis=1)


def points_of(site: Site) -> Floats:
    """Returns an x and y for each link. It is the link's middle, as links may share either end."""
    return _by_coupling(site) if site.positions is None else ends_of(site).mean(axis=1)


def _by_coupling(site: Site) -> Floats:
    links = np.arange(site.links)
    gains = np.array([site.mean_gains(np.full_like(links, link), links) for link in links])
    return points_by_coupling(gains, site.shared.pairs if site.shared else None)
