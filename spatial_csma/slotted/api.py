"""`spatial_csma.capacity`"""

from typing import Any

from spatial_csma.scenario.loading import Source
from spatial_csma.slotted.scenario.without_macs import without_macs
from spatial_csma.slotted.theory import capacity as theory


def capacity(scenario: Source = "paper") -> dict[str, Any]:
    """The largest load that any scheduler could carry, with the keys of `capacity --json`."""
    return theory.capacity(without_macs(scenario, {}).world)
