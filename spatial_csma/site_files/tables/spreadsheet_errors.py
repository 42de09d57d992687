"""Cells in which a spreadsheet has no value to give: errors, and formulas never worked out."""

import re
from collections.abc import Collection

from spatial_csma.site_files.tables.delimited import Row

NOT_AVAILABLE = "#N/A"
ERROR = re.compile(
    r"#(?:N/A|NAME\?|(?:REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|ERROR)!)"
)


def leading(row: Row) -> str | None:
    """The error that makes this row pass for a comment."""
    first = "#" + row.cells[0].lstrip("#") if row.commented and row.cells else ""
    return first if ERROR.fullmatch(first) else None


def fault_in(row: Row, columns: Collection[int], may_lack: Collection[int] = ()) -> str | None:
    """What is wrong in these columns. In those that `may_lack` a value, #N/A stands for none."""
    if row.commented and any(row.cells):
        return None
    for column in sorted(columns):
        if column in row.uncomputed:
            return (
                f"column {column + 1} holds a formula with no stored result; "
                "open the workbook in a spreadsheet and save it, or paste the values"
            )
        cell = row.cells[column] if column < len(row.cells) else ""
        if ERROR.fullmatch(cell) and not (cell == NOT_AVAILABLE and column in may_lack):
            return described(cell, column)
    return None


def described(error: str, column: int = 0) -> str:
    return f"column {column + 1} holds {error}, a spreadsheet's error; mend or delete it"
