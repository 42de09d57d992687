"""Which end of which link moves with what."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from air_interface.errors import InputError
from air_interface.wording import counted, quoted, suggest
from channel_emulator.geometry import Floats, Layout
from channel_emulator.site.tracks import Tracks
from channel_emulator.slotted.site.moving import STILL, Motion
from channel_emulator.slotted.site.shared_radios import SharedRadios
from spatial_csma.scenario import random_layouts
from spatial_csma.site_files.layouts.choices import MAX_LINKS
from spatial_csma.slotted.scenario.schema import LayoutSettings


def wandering(layout: Layout, settings: LayoutSettings, seed: int) -> Motion:
    """Over the layout's bounding box. A link moves as one piece, as do links that share nodes."""
    assert layout.positions is not None
    groups = np.arange(len(layout.ids))
    if shared := SharedRadios.of(layout):
        joined = np.ones(len(shared.pairs[0])), shared.pairs
        groups = connected_components(sparse.csr_array(joined, (len(groups),) * 2))[1]
    starts = layout.positions[np.unique(groups, return_index=True)[1]]
    movers = random_layouts.wandering(starts, layout.positions, settings, seed)
    return Motion(movers, np.array([groups, groups], np.intp))


def on_tracks(layout: Layout | None, tracks: Tracks, notes: list[str]) -> tuple[Layout, Motion]:
    """The layout with its links where the trace starts, and their motion."""
    if layout and tracks.of_cooja:
        tracks = _from_where_they_stand(layout, tracks)
    starts = tracks.positions_at(0)
    if layout is None:
        if len(tracks.nodes) > MAX_LINKS:
            raise InputError(f"layout.mobility has more nodes than the limit of {MAX_LINKS} links")
        layout = Layout(tracks.nodes, starts)
    numbers = {name: node for node, name in enumerate(tracks.nodes)}
    names = np.array(_nodes_followed(layout, tracks), object).T
    carriers = np.array([[numbers.get(name, STILL) for name in side] for side in names])
    still = carriers == STILL
    if still.all() or (still.any() and layout.positions is None):
        missing = names[still][0]
        raise InputError(
            f"layout.mobility has no node {quoted(missing)}; {suggest(missing, tracks.nodes)} "
            "(a link follows the nodes in its columns tx and rx, or else the node of its id)"
        )
    if still.any() and {str(int(n) + 1) for n in numbers if n.isdecimal()} == set(names.ravel()):
        raise InputError(
            "layout.mobility counts its nodes from 0, and the layout from 1; a link follows the "
            "node with its id, so renumber one of them"
        )
    if standing := int(still.all(axis=0).sum()):
        notes.append(f"layout.mobility has no node for {counted(standing, 'link')}, left standing")

    given = np.zeros((2, len(layout.ids), 3))
    if layout.positions is not None:
        given[:] = (
            layout.positions,
            layout.positions if layout.receivers is None else layout.receivers,
        )
    offsets = 0 if layout.ends else given - given[0]  # a link that follows one node keeps its shape
    placed = np.where(still[..., np.newaxis], given, starts[carriers] + offsets)
    ends = layout.ends
    if ends is None and layout.receivers is not None:
        # Two ends are one node only if they stay together.
        places = [
            [f"{c} {p}" for c, p in zip(*side, strict=True)]
            for side in zip(carriers.tolist(), placed.tolist(), strict=True)
        ]
        ends = tuple(zip(*places, strict=True))
    moved = replace(layout, positions=placed[0], receivers=placed[1] if ends else None, ends=ends)
    entries_s = (max(tracks.enters_s.get(node, 0) for node in pair) for pair in names.T)
    late = {link: time_s for link, time_s in enumerate(entries_s) if time_s}
    return moved, Motion(tracks, carriers, late)


def _nodes_followed(layout: Layout, tracks: Tracks) -> Sequence[tuple[str, str]]:
    """By each link's two ends."""
    if tracks.of_cooja and layout.cooja_indices is not None:
        return [(str(index), str(index)) for index in layout.cooja_indices]
    return layout.ends or [(link, link) for link in layout.ids]


def _from_where_they_stand(layout: Layout, tracks: Tracks) -> Tracks:
    sides = [side for side in (layout.positions, layout.receivers) if side is not None]
    places: dict[str, Floats] = {}
    for link, ends in enumerate(_nodes_followed(layout, tracks)):
        for node, side in zip(ends, sides, strict=False):
            places.setdefault(node, side[link])
    return tracks.starting_from(places)
