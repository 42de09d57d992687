"""What a run of nodes stores of its scenario and site."""

import numpy as np

from channel_emulator.geometry import Floats
from channel_emulator.nodes.world import NodeWorld
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.report.coupling import points_by_coupling
from spatial_csma.results.resolved import Resolved, checksum, file_checksums, keys_of


def points_of(world: NodeWorld) -> Floats:
    """One x and y for each node, at the start."""
    if (positions := world.paths.positions_at(0)) is not None:
        return positions[:, :2]
    nodes = np.arange(len(world.ids))
    pairs = [(np.full_like(nodes, node), nodes, on, 0.0) for node, on in enumerate(world.channels)]
    gains = np.array([world.paths.gains(*each) for each in pairs])
    if world.paths.ratios(*pairs[0]) is not None:  # a file of ratios gives all links one level
        gains *= np.array([world.paths.ratios(*each) for each in pairs])
    return points_by_coupling(gains)


def describe(scenario: NodeScenario) -> Resolved:
    world, site = scenario.world, scenario.stored_site(scenario.to_dict())
    return Resolved(
        keys=keys_of(scenario),
        checksums={name: checksum(data) for name, data in site.items()} | file_checksums(scenario),
        points=points_of(world).tolist(),
        placed_by="coupling" if world.paths.positions_at(0) is None else "position",
        changes=bool(world.paths.changes_until_s),
        sink=world.sink,
    )
