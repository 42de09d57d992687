"""EMANE's event log: `t nem:1 pathloss nem:2,loss[,reverse] ...`, among other events.

As in EMANE, the loss is from the line's NEM to the listed one. The same entry sets the way back,
to the reverse value or else to the same loss, and a later entry replaces an earlier one.
"""

import re
import sys
from collections import Counter

import numpy as np

from air_interface.errors import InputError
from air_interface.wording import counted
from channel_emulator.site.measurements import Measurements
from spatial_csma.site_files.levels import cells
from spatial_csma.site_files.levels.quantities import Quantity
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.columns import Column
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.values import RowError

MAX_LOSSES = 6_000_000
_NEM = re.compile(r"nem:0*([0-9]{1,9})", re.IGNORECASE)

Events = dict[tuple[str, str, float], tuple[str, int]]
"""The loss as it is written, and its line, by sender, hearer and time."""


def recognises(source: Source) -> bool:
    return any(len(f) > 2 and _NEM.fullmatch(f[1]) and f[2].isalpha() for f in source.first_lines)


def read(source: Source) -> Measurements:
    events, others = _events(source)
    ignored = ", ".join(f"{count:,} {values.shown(kind)}" for kind, count in others.most_common(5))
    if not events:
        raise InputError(
            f"{source.name} is an EMANE event log (EEL) with no pathloss events; it has {ignored}"
        )
    if others:
        source.warn(f"read the pathloss events, and ignored the others: {ignored}")
    given = len(events)
    for sender, hearer, time_s in list(events):  # no coupling before the first event
        events.setdefault((sender, hearer, 0.0), ("", events[sender, hearer, time_s][1]))
    senders, hearers = [key[0] for key in events], [key[1] for key in events]
    times_s = np.fromiter((time_s for _, _, time_s in events), float)
    losses, lines = [loss for loss, _ in events.values()], [line for _, line in events.values()]
    del events
    found = cells.levels(Column.of(source, losses, lines), Quantity.LOSS)
    if zeros := int((found == 0).sum()):
        source.warn(
            f"{counted(zeros, 'value')} of path loss ({zeros / given:.0%}) are 0 dB, which means "
            "no loss at all, as in EMANE, and not a missing link: those nodes hear each other "
            "at the full transmit power"
        )
    ends = Column.of(source, senders, lines), Column.of(source, hearers, lines)
    return cells.measurements(ends, found, Quantity.LOSS, times_s=times_s, zero_counts=True)


def _events(source: Source) -> tuple[Events, Counter[str]]:
    events: Events = {}
    others: Counter[str] = Counter()
    for fields in source.lines():
        if len(fields) < 3 or ":" not in fields[1]:
            raise RowError("expected a time, a module such as nem:1, and an event")
        if fields[2].lower() != "pathloss":
            others[fields[2]] += 1
            continue
        time_s = 0.0 if fields[0].lower() == "-inf" else values.seconds(fields[0])
        own = _nem(fields[1])
        for entry in fields[3:] or [""]:
            name, *losses = entry.split(",")
            if len(losses) not in (1, 2) or not all(map(values.is_number, losses)):
                raise RowError(f"{values.shown(entry)} is not like nem:2,90 or nem:2,90,85")
            other = _nem(name)
            events[own, other, time_s] = losses[0], source.line
            events[other, own, time_s] = losses[-1], source.line
            if len(events) > MAX_LOSSES:
                raise RowError(f"more than the limit of {MAX_LOSSES:,} losses")
    return events, others


def _nem(field: str) -> str:
    if not (found := _NEM.fullmatch(field)):
        raise RowError(f"{values.shown(field)} is not like nem:1")
    return sys.intern(found[1])
