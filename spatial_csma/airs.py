"""The one place where an air is chosen. A new one is a package with an `Air`, and a line here."""

from collections.abc import Container

from spatial_csma.air import Air
from spatial_csma.nodes.air import NodeAir
from spatial_csma.slotted.air import SlottedAir

AIRS: tuple[Air, ...] = (SlottedAir(), NodeAir())


def air_of(keys: Container[str]) -> Air:
    """By the top keys of a scenario or of a summary. With none that tells, it is the first."""
    return next((air for air in AIRS[1:] if air.name in keys), AIRS[0])
