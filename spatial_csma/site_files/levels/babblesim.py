"""The attenuation matrix of BabbleSim's `multiatt` channel: `tx rx : dB` for each path."""

import re

from air_interface.errors import InputError
from channel_emulator.site.measurements import Measurements
from spatial_csma.site_files.levels import cells
from spatial_csma.site_files.levels.quantities import Quantity
from spatial_csma.site_files.tables.columns import Column
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.values import RowError

_PATH = re.compile(r"0*([0-9]{1,9}) 0*([0-9]{1,9}) ?: ?([^:]+|\".*)")


def recognises(source: Source) -> bool:
    lines = source.first_lines
    paths = sum(bool(_PATH.fullmatch(" ".join(fields))) for fields in lines)
    return paths > len(lines) / 2


def read(source: Source) -> Measurements:
    paths = {}
    for fields in source.lines():
        if not (path := _PATH.fullmatch(" ".join(fields))):
            raise RowError("expected 'tx rx : dB', with the devices' numbers")
        if path[3].startswith('"'):
            raise RowError(
                "a path's own file of timed attenuations is not read; give a number, "
                "or use a table with the columns time, src, dst and path_loss"
            )
        paths[path[1], path[2]] = path[3], source.line  # a later line replaces an earlier one
    losses, lines = zip(*paths.values(), strict=True)
    senders, hearers = (Column.of(source, end, lines) for end in zip(*paths, strict=True))
    found = cells.levels(Column.of(source, losses, lines), Quantity.LOSS)
    table = cells.measurements((senders, hearers), found, Quantity.LOSS, zero_counts=True)
    if missing := len(table.nodes) * (len(table.nodes) - 1) - len(table.levels):
        raise InputError(
            f"{source.name} leaves out {missing:,} of the paths, to which BabbleSim gives the "
            "attenuation of its option -at; add a line for each, with that value"
        )
    return table
