"""A column of delivery ratios, as fractions or in per cent."""

import re

import numpy as np
import pyarrow as pa

from channel_emulator.geometry import Floats
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.columns import Column

_WHAT = "the delivery ratio"


def ratios(column: Column, title: str) -> Floats:
    """From 0 to 1, and NaN for an empty cell."""
    quick, marked = column.cast(pa.float64()), False
    if quick is None:
        cells, codes = column.distinct(_ratio)
        found = np.array([number for number, _ in cells])[codes]
        marked = any(mark for _, mark in cells)
        bare = np.array([number > 0 and not mark for number, mark in cells])[codes]
        if marked and bare.any():
            row = bare.argmax()
            raise column.error(row, f"{_WHAT} {column.cell(row)} has no %, unlike others")
    else:
        found = np.asarray(quick.to_numpy())
    stated = marked or re.search(r"%|pct|per ?cent", title.lower())
    # One stray number among fractions is an error, and no sign of percentages.
    whole = 100 if stated or (found > 1).sum() > ((found > 0) & (found <= 1)).sum() else 1
    for row in np.flatnonzero((found < 0) | (found > whole))[:1]:
        raise column.error(row, f"{_WHAT} {column.cell(row)} is outside 0 to {whole}")
    if whole == 1:
        return found
    if not stated:
        column.source.note("read the delivery ratios as per cent, since most are above 1")
    return np.asarray(found / whole)


def _ratio(cell: str) -> tuple[float, bool]:
    """The number, and whether it has a per cent sign."""
    if values.is_missing(cell):
        return np.nan, False
    return values.number(cell.removesuffix("%").strip(), _WHAT, 0, 100), cell.endswith("%")
