"""Cells in which a spreadsheet has no value to give: errors, and formulas never worked out."""

import re
from collections.abc import Collection, Iterator

from spatial_csma.site_files.tables.delimited import Row, split_lines
from spatial_csma.site_files.tables.source import Source

NOT_AVAILABLE = "#N/A"
ERROR = re.compile(
    r"#(?:N/A|NAME\?|(?:REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|ERROR)!)"
)


def refuse(
    source: Source, separator: str, line: int, columns: Collection[int], may_lack: Collection[int]
) -> None:
    """In these columns, below this line. Where a value may be lacking, #N/A only gets a note."""
    lacking = []
    for row in source.rows(separator) if source.is_workbook else _with_errors(source, separator):
        if row.line <= line:
            continue
        error = leading(row)
        if fault := described(error) if error else fault_in(row, columns, may_lack):
            raise source.error(row.line, fault)
        if NOT_AVAILABLE in map(row.cell, may_lack):
            lacking.append(row.line)
    if lacking:
        more = f", as in {len(lacking) - 1:,} more rows" if lacking[1:] else ""
        source.notes.append(
            f"{source.place(lacking[0])}: took the error {NOT_AVAILABLE} for an empty cell{more}"
        )


def _with_errors(source: Source, separator: str) -> Iterator[Row]:
    """Only those lines are split, since a file may have millions of others."""
    if b"#" not in source.data or not any(map(ERROR.search, source.blocks())):
        return
    for line, text in enumerate(source.text_lines(), 1):
        if ERROR.search(text):
            yield from (
                row._replace(line=line) for row in split_lines([text], separator, source.name)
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
        cell = row.cell(column)
        if ERROR.fullmatch(cell) and not (cell == NOT_AVAILABLE and column in may_lack):
            return described(cell, column)
    return None


def described(error: str, column: int = 0) -> str:
    return f"column {column + 1} holds {error}, a spreadsheet's error; mend or delete it"
