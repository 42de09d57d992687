"""What a run of links stores of its scenario and site."""

import numpy as np

from channel_emulator.geometry import Floats, Indices
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.results.resolved import Resolved, Success, checksum, file_checksums, keys_of
from spatial_csma.results.result import Result
from spatial_csma.slotted.report import placement, prediction
from spatial_csma.slotted.scenario.model import LinkScenario

_MOST_PAIRS = 5000
_MOST_MOMENTS = 200
_MOST_PATH_POINTS = 40_000


def describe(scenario: LinkScenario) -> Resolved:
    world, site = scenario.world, scenario.world.site
    return Resolved(
        keys=keys_of(scenario),
        checksums=_layout_checksums(world) | file_checksums(scenario),
        points=placement.points_of(site).tolist(),
        placed_by="coupling" if site.positions is None else "position",
        unit=placement.length_unit(world),
        is_geographic=world.layout.origin is not None,
        changes=not site.is_static,
        neighbours=_neighbours(world) if world.links <= placement.CROWD else None,
        ends=placement.ends_of(site).tolist() if placement.has_two_ends(world) else None,
    )


def complete(resolved: Resolved, world: LinkWorld, result: Result) -> None:
    resolved.success = prediction.why_not(world) or _success(world, result)
    if resolved.changes and resolved.placed_by == "position":
        until_s = result.summary["slots"] * result.summary["slot_ms"] / 1000
        resolved.paths = _paths(world, until_s).tolist()


def _neighbours(world: LinkWorld) -> list[tuple[int, int]]:
    links, others = (side.tolist() for side in world.site.neighbourhood.edges)
    return [pair for pair in zip(links, others, strict=True) if pair[0] < pair[1]][:_MOST_PAIRS]


def _success(world: LinkWorld, result: Result) -> Success:
    found = prediction.success_of(world, result)
    method = prediction.describe(world, found)
    return Success(found.predicted.tolist(), found.measured.tolist(), method)


def _paths(world: LinkWorld, until_s: float) -> Floats:
    count = min(_MOST_MOMENTS, max(_MOST_PATH_POINTS // world.links, 2))
    times_s = np.linspace(0, min(until_s, world.site.changes_until_s), count)
    ends = np.array([placement.ends_of(world.site.at(time_s)) for time_s in times_s.tolist()])
    ends = ends if placement.has_two_ends(world) else ends[:, :, 0]
    paths = ends.reshape(count, -1, 2).swapaxes(0, 1)
    moved: Floats = paths[np.ptp(paths, axis=1).any(axis=1)]
    return moved


def _layout_checksums(world: LinkWorld) -> dict[str, str | None]:
    layout = world.layout
    return {
        "layout: ids": checksum("\n".join(layout.ids).encode()),
        "layout: positions": _checksum_of(layout.positions),
        "layout: receivers": _checksum_of(layout.receivers),
        "layout: nodes": checksum(repr(layout.ends).encode()) if layout.ends else None,
        "layout: powers": _checksum_of(layout.powers_dbm),
        "layout: channels": _checksum_of(layout.channels),
    }


def _checksum_of(numbers: Floats | Indices | None) -> str | None:
    return None if numbers is None else checksum((numbers + 0.0).tobytes())  # -0.0 is 0.0
