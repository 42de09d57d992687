"""The site as the page draws it."""

from functools import cached_property
from typing import Any

from channel_emulator.slotted.record import SlotRecord
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.slotted.report import placement


class SiteView:
    def __init__(self, world: LinkWorld) -> None:
        self._world = world

    @cached_property
    def start(self) -> dict[str, Any]:
        world, site = self._world, self._world.site
        is_map = site.positions is not None
        return {
            "radius": world.channel.close_in_radius,
            "positions": None if site.receivers is None else site.receivers[:, :2].tolist(),
            "neighbours": site.neighbourhood.of,
            **self._places(site),
            "is_map": is_map,
            "radius_counts": is_map and world.radio is None,
            "unit": placement.length_unit(world),
            "changes": not site.is_static,
            "knowledge_delay_slots": world.channel.knowledge_delay_slots,
        }

    def changes(self, record: SlotRecord) -> dict[str, Any] | None:
        """What takes the place of the start's keys. It never calls `at`, which is the run's."""
        if record.site is None or record.near is None:
            return None
        moved = {} if record.site.positions is None else self._places(record.site)
        return {"neighbours": record.near.of, **moved}

    def _places(self, site: Site) -> dict[str, Any]:
        ends = None
        if placement.has_two_ends(self._world):
            ends = placement.ends_of(site).tolist()
        return {"points": placement.points_of(site).tolist(), "ends": ends}
