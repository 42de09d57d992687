"""From `traffic.file` to the packets of a run of nodes."""

from collections.abc import Sequence

from air_interface.errors import InputError
from air_interface.wording import counted, quoted
from channel_emulator.nodes.settings import microseconds
from spatial_csma.nodes.scenario.places import Place

_MOST_PACKETS = 5_000_000


def arrivals_of(
    place: Place, destinations: Sequence[int | None], notes: list[str]
) -> list[tuple[int, int, int]] | None:
    """Each packet's time, origin and destination, by time."""
    if place.listed is None:
        return None
    path, arrivals, late = place.settings.traffic.file, [], 0
    if sum(row.packets for row in place.listed) > _MOST_PACKETS:
        raise InputError(f"{path} has more than the limit of {_MOST_PACKETS:,} packets")
    for row in place.listed:
        origin = place.number_of(row.node, key := f"{path}, {row.place}")
        to = destinations[origin] if row.to is None else place.number_of(row.to, key)
        if to is None or to == origin:
            raise InputError(f"{key}: node {quoted(row.node)} needs another node to send to")
        if row.time_s >= place.settings.duration_s:
            late += row.packets
        else:
            arrivals += [(microseconds(row.time_s), origin, to)] * row.packets
    if late:
        notes.append(f"{path}: {counted(late, 'packet')} would be born after the run has ended")
    return sorted(arrivals, key=lambda packet: packet[0])
