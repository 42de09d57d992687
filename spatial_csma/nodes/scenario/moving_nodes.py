"""Which node moves with which track of a motion file."""

from collections.abc import Mapping

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import counted, quoted, suggest
from channel_emulator.geometry import Layout
from channel_emulator.site.tracks import Tracks


def tracks_of(layout: Layout, tracks: Tracks, notes: list[str]) -> Tracks:
    """One for each node of the layout, under its id. A node that has none stands still."""
    followed = list(layout.ids)
    if tracks.of_cooja and layout.cooja_indices is not None:
        followed = list(map(str, layout.cooja_indices))
    missing = [name for name in followed if name not in tracks.waypoints]
    if missing and (layout.positions is None or len(missing) == len(followed)):
        hint = suggest(missing[0], tracks.nodes)
        raise InputError(f"layout.mobility has no node {quoted(missing[0])}; {hint}")
    if missing:
        notes.append(
            f"layout.mobility has no track for {counted(len(missing), 'node')}, left standing"
        )
    if unused := len(set(tracks.nodes) - set(followed)):
        notes.append(f"nodes.file has no node for {counted(unused, 'track')} of layout.mobility")
    places = {} if layout.positions is None else dict(zip(followed, layout.positions, strict=True))
    if tracks.of_cooja:
        tracks = tracks.starting_from(places)
    waypoints = {
        own: np.array([[0, *places[name]]]) if name in missing else tracks.waypoints[name]
        for own, name in zip(layout.ids, followed, strict=True)
    }
    own_ids = dict(zip(followed, layout.ids, strict=True))

    def renamed(times_s: Mapping[str, float]) -> dict[str, float]:
        return {own_ids[name]: time_s for name, time_s in times_s.items() if name in own_ids}

    laps = tracks.laps and tracks.laps._replace(firsts_s=renamed(tracks.laps.firsts_s))
    return Tracks(waypoints, renamed(tracks.enters_s), laps=laps)
