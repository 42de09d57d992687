"""From `traffic.file` to the arrivals of a run."""

import unicodedata

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import counted, quoted, suggest
from channel_emulator.geometry import Layout
from channel_emulator.slotted.world import ListedArrivals
from spatial_csma.site_files.arrivals import parse_arrivals
from spatial_csma.site_files.stored import SiteFile, read_site_file
from spatial_csma.site_files.tables import values


def read_arrivals(
    path: str, layout: Layout, slots: int, warm_up: int, notes: list[str]
) -> tuple[ListedArrivals, SiteFile]:
    listed, file = read_site_file(path, "arrivals", parse_arrivals, notes)
    numbers: dict[str, int] = {}
    for arrival in listed:
        if arrival.link not in numbers:
            numbers[arrival.link] = _number_of(arrival.link, layout, f"{path}, {arrival.place}")
    table = np.array(sorted((a.slot, numbers[a.link], a.packets) for a in listed), np.int64)
    late = table[:, 0] >= slots
    if late.any():
        packets = counted(int(table[late, 2].sum()), "packet")
        notes.append(f"{path}: {packets} would arrive after the run's last slot, {slots - 1}")
    when, links, counts = table[~late].T
    first = warm_up if warm_up < slots else 0
    rates = np.bincount(links, counts * (when >= first), len(layout.ids)) / (slots - first)
    return ListedArrivals(when, links, counts, rates), file


def _number_of(cell: str, layout: Layout, place: str) -> int:
    try:
        spellings = [cell, unicodedata.normalize("NFC", cell), values.node_name(cell)]
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    for name in spellings:
        if name in layout.numbers:
            return layout.numbers[name]
    raise InputError(f"{place}: the layout has no link {quoted(cell)}; {suggest(cell, layout.ids)}")
