"""A spreadsheet's errors among measurements, where they would pass for comments or for gaps."""

from collections.abc import Collection, Iterator

from spatial_csma.site_files import misreadings
from spatial_csma.site_files.tables import spreadsheet_errors
from spatial_csma.site_files.tables.delimited import Row, split_rows
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.spreadsheet_errors import NOT_AVAILABLE


def refuse(
    source: Source, separator: str, line: int, columns: Collection[int], may_lack: Collection[int]
) -> None:
    """In these columns, below this line. Where a value may be lacking, #N/A only gets a note."""
    lacking = []
    for row in source.rows(separator) if source.is_workbook else _with_errors(source, separator):
        if row.line <= line:
            continue
        error = spreadsheet_errors.leading(row)
        fault = spreadsheet_errors.fault_in(row, columns, may_lack)
        if fault := spreadsheet_errors.described(error) if error else fault:
            what = "passed over a spreadsheet's errors, and formulas with no stored result"
            if misreadings.repeats(source.name, source.notes, what):
                return
            raise source.error(row.line, fault)
        if NOT_AVAILABLE in (row.cells[at] for at in may_lack if at < len(row.cells)):
            lacking.append(row.line)
    if lacking:
        more = f", as in {len(lacking) - 1:,} more rows" if lacking[1:] else ""
        source.notes.append(
            f"{source.place(lacking[0])}: took the error {NOT_AVAILABLE} for an empty cell{more}"
        )


def _with_errors(source: Source, separator: str) -> Iterator[Row]:
    """Only those lines are split, since a file may have millions of others."""
    if b"#" not in source.data or not any(map(spreadsheet_errors.ERROR.search, source.blocks())):
        return
    for line, text in enumerate(source.text_lines(), 1):
        if spreadsheet_errors.ERROR.search(text):
            for row in split_rows(f"sep={separator}\n{text}", source.name):
                yield row._replace(line=line)
