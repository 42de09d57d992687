"""A sweep read back from its folder, to draw it again with no run and no input file."""

import contextlib
import csv
import json
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from spatial_csma.air import Air
from spatial_csma.experiments.sweep import advice
from spatial_csma.experiments.sweep.journal import read_journal, read_plan
from spatial_csma.experiments.sweep.means import MARGIN
from spatial_csma.experiments.sweep.plan import Outline
from spatial_csma.experiments.sweep.runner import Row
from spatial_csma.experiments.sweep.tables import Sweep
from spatial_csma.results.files import writing
from spatial_csma.results.migration import complete_means
from spatial_csma.results.revision import MODEL_REVISION, describe_revision
from spatial_csma.results.tables import write_table
from spatial_csma.scenario.loading import choose_air

_WORDS = ("overlaps", "link", "node", "digest")
"""Columns whose text may look like a number."""


def load_sweep(airs: Sequence[Air], folder: Path) -> tuple[Outline, Sweep]:
    """One that was interrupted has no means, and only the points that it finished."""
    described = read_plan(folder)
    tables = {
        name: _read_table(path, described["vary"])
        for name in ("points", "means", "differences", "timeline", "search")
        if (path := folder / f"{name}.csv").is_file()
    }
    means = tables.pop("means", [])
    points = tables.pop("points", []) or [_plain(entry) for entry in read_journal(folder)]
    outline = Outline(
        choose_air(airs, described["scenario"]),
        described["scenario"],
        described["vary"],
        described["seeds"],
        described["layouts"],
        baseline=any("baseline." in column for row in means for column in row),
        goals=described.get("highest_load", {}),
    )
    experiments = outline.air.experiments
    complete_means(
        means, (m.key + end for m in experiments.measures if not m.optional for end in ("", MARGIN))
    )
    warnings = list(advice.unequal_loads(outline, means))
    if (revision := described["model_revision"]) != MODEL_REVISION:
        warnings.append(f"{folder} {describe_revision(revision)}")
    if not means:
        warnings.append(f"{folder} was interrupted, so points.csv has only the finished points")
    return outline, Sweep(folder, points, means, **tables, warnings=warnings)


def copy_tables(done: Sweep, folder: Path) -> None:
    with writing(folder):
        for table in done.path.glob("*.csv"):
            shutil.copyfile(table, folder / table.name)
    if not done.means:
        write_table(folder / "points.csv", done.points)


def _plain(entry: dict[str, Any]) -> Row:
    row = {"point": entry["point"]} | entry["keys"] | entry["outcome"]
    nested = {key for key, value in entry["outcome"].items() if isinstance(value, list | dict)}
    return {key: value for key, value in row.items() if key not in nested}


def _read_table(path: Path, axes: dict[str, list[Any]]) -> list[Row]:
    varied = {str(value): value for values in axes.values() for value in values}

    def value_of(column: str, cell: str) -> Any:
        text = cell.removeprefix("'")
        if column in axes or column == "minus":
            return varied.get(text, text)
        if column.rpartition(".")[2] in _WORDS:
            return text
        with contextlib.suppress(ValueError):
            return json.loads(cell.lower() or "null")
        return text

    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file, restval=""))
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    if any(None in row or len(row) < 2 or axes.keys() - row.keys() for row in rows):
        raise InputError(
            f"{path} is no longer as the sweep wrote it; was it saved by a spreadsheet?"
        )
    return [{column: value_of(column, cell) for column, cell in row.items()} for row in rows]
