"""CSV files in which users' text stays text."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from spatial_csma.results.files import replacing
from spatial_csma.scenario.layout_file import as_spreadsheet_text


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    # The byte-order mark makes Excel read UTF-8; pandas and polars skip it.
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, int | float):
        return value
    return as_spreadsheet_text(str(value))
