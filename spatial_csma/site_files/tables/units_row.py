"""A row of units under a header, as loggers and lab spreadsheets write it."""

import re
from collections.abc import Iterable

from spatial_csma.site_files.tables.delimited import Row, is_number

_UNIT = re.compile(
    r"db[mw]?|[mu\xb5\u03bc]?w|%|[mnu\xb5\u03bc]?s|secs?|seconds|min|h|[mck]?m|met(?:er|re)s|ft|feet"
    r"|deg(?:rees)?|\xb0|rad|(?:milli|micro)seconds|msec|minutes|hours|[(\[](?![-+\d.,]+[)\]]).+[)\]]",
    re.IGNORECASE,
)


def units_in(row: Row, numeric: Iterable[int]) -> list[str] | None:
    """Each cell's unit, if the row has no number, and a unit in one of the `numeric` columns."""
    cells = (row.cells[column] for column in numeric if column < len(row.cells))
    units = [cell.strip("()[] -\u2013\u2014").removeprefix("in ") for cell in row.cells]
    if row.commented or any(map(is_number, row.cells)):
        return None
    only_dashes = not any(units)
    return units if only_dashes or any(map(_UNIT.fullmatch, cells)) else None
