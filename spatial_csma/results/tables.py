"""CSV files in which users' text stays text."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from air_interface.wording import one_line
from spatial_csma.results.files import replacing
from spatial_csma.site_files.tables.values import as_spreadsheet_text


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(table_bytes(rows))


def table_bytes(rows: Sequence[Mapping[str, Any]]) -> bytes:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    # The byte-order mark makes Excel read UTF-8; pandas and polars skip it.
    return text.getvalue().encode("utf-8-sig")


def without_controls(text: str) -> str:
    """Control characters are escaped, or a terminal would act on them. Line breaks stay."""
    return text if text.isprintable() else "\n".join(map(one_line, text.split("\n")))


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, int | float):
        return value
    return as_spreadsheet_text(without_controls(str(value)))
