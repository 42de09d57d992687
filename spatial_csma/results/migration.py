"""Brings what an earlier release stored to today's format as it is loaded, and writes nothing.

No other module knows of old formats. Format 1 is all that the first three releases wrote.
"""

import copy
import csv
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from air_interface.errors import InputError
from spatial_csma.results.faults import find_overlaps, phase_bounds
from spatial_csma.results.resolved import Point, Resolved, checksum, stored_keys
from spatial_csma.results.result import Result
from spatial_csma.scenario.loading import anchor_paths, load_for
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.schema import FORMAT_VERSION
from spatial_csma.site_files.text_files import earlier_limits

_UP_TO_DATE = {"format_version": FORMAT_VERSION, "model_revision": 1}
_SHORTEST_PHASE_SLOTS = 100
_DEFAULTS_THAT_NOW_FOLLOW = {"busy_dbm": (-95, -82), "mini_slot_us": (320, 9)}
"""Format 1 stored these defaults of [radio] although nobody had chosen them."""


def migrated_run(result: Result) -> Result:
    return result.air.results.with_later_figures(_in_todays_format(result))


def _in_todays_format(result: Result) -> Result:
    if result.summary["format_version"] == FORMAT_VERSION:
        return result
    summary = result.summary | _UP_TO_DATE
    if "links" in summary:
        _complete_links(summary, _old_keys(result.path))
    else:
        summary["warm_up_declared"] = False
    return _RunOfFormat1(result.path, summary, result.air)


def migrated_sweep(described: dict[str, Any]) -> dict[str, Any]:
    """`described` is the content of sweep.json."""
    return described if described["format_version"] >= FORMAT_VERSION else described | _UP_TO_DATE


def migrated_journal_entry(entry: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew a point only by its fingerprint."""
    return {"keys": {}} | entry


def complete_means(means: list[dict[str, Any]], columns: Iterable[str]) -> None:
    """The first two releases averaged fewer measures."""
    empty = dict.fromkeys(columns)
    for row in means:
        row |= empty | row


class _RunOfFormat1(Result):
    @cached_property
    def scenario(self) -> Scenario:
        scenario = _scenario_of(_old_keys(self.path), self)
        return replace(scenario, name=self.figures.scenario)

    @cached_property
    def resolved(self) -> Resolved:
        """Such a run stored only its input files, so they are read again if possible."""
        keys = _old_keys(self.path)
        try:
            scenario = _scenario_of(_for_the_site(keys), self)
        except InputError as error:
            return _without_the_site(self, keys, error)
        resolved = self.air.results.describe(scenario, keys)
        self.air.results.complete(resolved, scenario, self)
        resolved.caveat = "This run stored no resolved site, so today's model read its files again."
        return resolved

    def trace(self) -> pa.Table:
        table = super().trace()
        if "discarded" in table.column_names:
            return table
        column = pa.field("discarded", pa.int32(), nullable=False)
        return table.append_column(column, pa.array(np.zeros(len(table), np.int32)))


def _old_keys(folder: Path) -> dict[str, Any]:
    keys = stored_keys(folder)
    if "nodes" not in keys:
        keys["channel"] = {"control": "ideal", "knowledge": "distances"} | keys["channel"]
    return keys


def _complete_links(summary: dict[str, Any], keys: dict[str, Any]) -> None:
    """Add what the first two releases did not store."""
    absent = {"slot_ms": keys["timing"]["slot_ms"], "airtime": None, "energy": None}
    summary |= absent | summary
    slots, faults = summary["slots"], summary["faults"]
    bounds = [
        phase_bounds(min(fault["start"], slots), fault["end"], slots, _SHORTEST_PHASE_SLOTS)
        for fault in faults
    ]
    for fault, others in zip(faults, find_overlaps(bounds), strict=True):
        fault.setdefault("covers", None if fault["affected_links"] == summary["links"] else [])
        fault.setdefault("overlaps", others)


def _scenario_of(keys: dict[str, Any], result: Result) -> Scenario:
    keys = copy.deepcopy(keys)
    for key, defaults in _DEFAULTS_THAT_NOW_FOLLOW.items():
        if keys.get("radio", {}).get(key) in defaults:
            del keys["radio"][key]
    if "firmware" in keys.get("nodes", {}) and keys["radio"]["channel"] == 11:
        del keys["radio"]["channel"]  # stacks ignored this default
    anchor_paths(keys, result.path, result.air.settings)
    with earlier_limits():
        return load_for(result.air, keys)


def _for_the_site(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys without those that may now be refused and do not shape the site."""
    kept = copy.deepcopy(keys)
    kept.pop("expect", None)
    kept["mac"].pop("params", None)
    for key in ("payload_bytes", *_DEFAULTS_THAT_NOW_FOLLOW):
        kept.get("radio", {}).pop(key, None)
    return kept


def _without_the_site(result: Result, keys: dict[str, Any], error: InputError) -> Resolved:
    files = {
        key: result.path / name
        for key in result.air.settings.file_keys
        for table, _, last in [key.partition(".")]
        if (name := keys.get(table, {}).get(last)) and (result.path / name).is_file()
    }
    members = len(result.ids)
    turns = [2 * math.pi * member / members for member in range(members)]
    positions = _positions(files[key] for key in ("layout.file", "nodes.file") if key in files)
    return Resolved(
        keys=keys,
        checksums={key: checksum(path.read_bytes()) for key, path in files.items()},
        points=positions or [[math.cos(turn), math.sin(turn)] for turn in turns],
        placed_by="position" if positions else "order",
        unit="m" if "radio" in keys else None,
        caveat=f"This run stored no resolved site, and its input is now refused: {error}",
        success="this run's input is now refused",
    )


def _positions(layouts: Iterable[Path]) -> list[Point]:
    """A stored layout is in our own spelling, whatever the user's file was like."""
    rows = [
        {title.removesuffix(" (m)"): cell for title, cell in row.items()}
        for path in layouts
        for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    ]
    return [[float(row["x"]), float(row["y"])] for row in rows if "x" in row]
