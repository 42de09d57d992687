"""TOSSIM's link gains: `gain src dst dB` and `noise node dBm deviation`, or bare `src dst dB`."""

from statistics import fmean

from channel_emulator.site.measurements import Measurements
from spatial_csma.site_files.levels import cells, table
from spatial_csma.site_files.levels.quantities import Quantity
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.columns import Column
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.values import RowError

_KEYWORDS = ("gain", "noise")


def recognises(source: Source) -> bool:
    lines = source.first_lines
    keyed = (fields for fields in lines if len(fields) == 4 and fields[0].lower() in _KEYWORDS)
    if any(all(map(values.is_number, fields[2:])) for fields in keyed):
        return True
    # A first line that is no gain is a header, and makes this a table.
    return sum(map(_is_bare_gain, lines)) > 0.7 * len(lines) and values.is_whole(lines[0][0])


def read(source: Source) -> Measurements:
    gains: list[str] = []  # src, dst and level in turn, since a list for each line is costly
    lines, floors, keywords = [], {}, False
    for fields in source.lines():
        keyword = fields[0].lower()
        if keyword == "noise" and len(fields) in (3, 4):
            floors[fields[1]] = values.number(fields[2], "the noise floor", -200, 0)
            continue
        if keyword == "noise" or len(fields) != 3 + (keyword == "gain"):
            raise RowError("expected 'gain src dst dB' or 'noise node dBm deviation'")
        if keyword == "gain" and not all(map(values.is_whole, fields[1:3])):
            raise RowError("in 'gain src dst dB', the nodes are whole numbers")
        keywords |= keyword == "gain"
        gains += fields[-3:]
        lines.append(source.line)
    if not keywords:
        table.refuse_other_title(source)
        source.warn(
            "read the columns as src, dst and gain in dB, as TOSSIM does; "
            "if that is wrong, add a first row that names them, such as src dst rssi"
        )
    noise_dbm = round(fmean(floors.values()), 2) if floors else None
    if floors:
        source.warn(
            f"unless it is set, radio.noise_dbm is {noise_dbm:g}, the mean of the nodes' noise "
            f"floors ({min(floors.values()):g} to {max(floors.values()):g} dBm)"
        )
    senders, hearers, written = (Column.of(source, gains[at::3], lines) for at in range(3))
    found = cells.levels(written, Quantity.GAIN)
    return cells.measurements(
        (senders, hearers), found, Quantity.GAIN, noise_dbm=noise_dbm, zero_counts=keywords
    )


def _is_bare_gain(fields: list[str]) -> bool:
    *ends, gain = fields
    numbered = len(ends) == 2 and all(map(values.is_whole, ends))
    return numbered and values.is_negative(gain) and values.is_number(gain)
