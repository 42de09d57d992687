"""TOSSIM's link gains: `gain src dst dB` and `noise node dBm deviation`, or bare `src dst dB`."""

import sys
from array import array
from statistics import fmean

from channel_emulator.site.measurements import Measurements
from spatial_csma.site_files.levels import rows, table
from spatial_csma.site_files.levels.quantities import Quantity
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.columns import Column
from spatial_csma.site_files.tables.source import Likeness, Source

KIND = "a TOSSIM file of link gains"


def recognises(source: Source) -> Likeness:
    lines = source.first_lines
    if any(len(f) == 4 and f[0].lower() in ("gain", "noise") and _numeric(f[1:]) for f in lines):
        return Likeness.CERTAIN
    bare = [fields for fields in lines if _is_bare_gain(fields)]
    if len(bare) <= 0.7 * len(lines) or not values.is_whole(lines[0][0]):  # then it is a header
        return Likeness.NONE
    # In a layout of id, x and y, no id comes twice.
    repeats = len(bare) - len({fields[0] for fields in bare})
    return Likeness.LIKELY if repeats > 1 and bare == lines else Likeness.POSSIBLE


def read(source: Source) -> Measurements:
    gains: list[str] = []  # src, dst and level in turn, since a list for each line is costly
    lines, floors, keywords = array("q"), {}, False
    for line, fields in source.lines():
        keyword = fields[0].lower()
        if keyword == "noise" and len(fields) in (3, 4):
            try:
                floors[fields[1]] = values.number(fields[2], "the noise floor", -200, 0)
            except ValueError as error:
                raise source.error(line, error) from None
        elif keyword != "noise" and len(fields) == 3 + (keyword == "gain"):
            if keyword == "gain":
                keywords = True
                if not all(map(values.is_whole, fields[1:3])):
                    raise source.error(line, "in 'gain src dst dB', the nodes are whole numbers")
            gains += sys.intern(fields[-3]), sys.intern(fields[-2]), fields[-1]
            lines.append(line)
        else:
            raise source.error(line, "expected 'gain src dst dB' or 'noise node dBm deviation'")
    if not keywords:
        table.refuse_other_title(source)
        source.note(
            "read the columns as src, dst and gain in dB, as TOSSIM does; "
            "if that is wrong, add a first row that names them, such as src dst rssi"
        )
    noise_dbm = round(fmean(floors.values()), 2) if floors else None
    if floors:
        source.note(
            f"unless it is set, radio.noise_dbm is {noise_dbm:g}, the mean of the nodes' noise "
            f"floors ({min(floors.values()):g} to {max(floors.values()):g} dBm)"
        )
    senders, hearers, cells = (Column.of(source, gains[at::3], lines) for at in range(3))
    del gains
    found = rows.levels(cells, Quantity.GAIN)
    return rows.measurements(
        (senders, hearers), found, Quantity.GAIN, noise_dbm=noise_dbm, zero_counts=keywords
    )


def _numeric(fields: list[str]) -> bool:
    return all(map(values.is_number, fields[1:]))


def _is_bare_gain(fields: list[str]) -> bool:
    return (
        len(fields) == 3
        and all(map(values.is_whole, fields[:2]))
        and fields[2].startswith(("-", "\u2212"))
        and values.is_number(fields[2])
    )
