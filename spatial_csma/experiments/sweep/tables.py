"""All that a sweep found, as lists of rows, and as files."""

from dataclasses import dataclass, field
from pathlib import Path

from spatial_csma.experiments.sweep import advice, faults
from spatial_csma.experiments.sweep.means import group_means, paired_differences
from spatial_csma.experiments.sweep.plan import Plan, place_of
from spatial_csma.experiments.sweep.runner import Row
from spatial_csma.experiments.sweep.search import Found
from spatial_csma.experiments.sweep.timelines import timelines_of
from spatial_csma.results.files import replacing
from spatial_csma.results.tables import write_table

PRINTS_FILE = "prints.log"
_NOT_COLUMNS = ("series", "baseline_series", "faults", "prints")


@dataclass(frozen=True, repr=False)
class Sweep:
    path: Path
    points: list[Row]
    means: list[Row]
    links: list[Row] = field(default_factory=list)
    nodes: list[Row] = field(default_factory=list)
    """Each air fills the list of its own members."""
    differences: list[Row] = field(default_factory=list)
    timeline: list[Row] = field(default_factory=list)
    search: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Sweep {str(self.path)!r}: {len(self.points)} points>"


def tabulate(plan: Plan, folder: Path, runs: list[Row], found: Found | None) -> Sweep:
    per_member, members, points = f"per_{plan.base.world.noun}", [], []
    for run in runs:
        members += [_point_of(plan, run) | each for each in run.get(per_member, ())]
        own = {key: run[key] for key in run if key not in (per_member, *_NOT_COLUMNS)}
        points.append(own | faults.columns_of(plan, run.get("faults", ())))
    means, warnings = group_means(plan, points), list[str]()
    tables = {plan.air.name: members}
    if found:  # each combination has a load of its own, so their runs make no pairs
        ends = zip(plan.combinations(), found.verdicts, means, strict=True)
        means = [varied | verdict | mean for varied, verdict, mean in ends]
        tables["search"] = found.trials
        warnings += advice.of_search(plan, means)
    else:
        tables["differences"] = paired_differences(plan, points)
        tables["timeline"] = timelines_of(plan, runs)
        warnings += advice.unequal_loads(plan, means)
    for name, table in ({"points": points, "means": means} | tables).items():
        if table or name == plan.air.name:
            write_table(folder / f"{name}.csv", table)
    _write_prints(plan, folder, runs)
    return Sweep(folder.absolute(), points, means, **tables, warnings=warnings)


def _point_of(plan: Plan, run: Row) -> Row:
    return {key: run[key] for key in (*plan.axes, "seed", "layout.seed") if key in run}


def _write_prints(plan: Plan, folder: Path, runs: list[Row]) -> None:
    prints = [
        f"--- {place_of(run, _point_of(plan, run))}\n{run['prints'].rstrip()}\n"
        for run in runs
        if run.get("prints")
    ]
    (folder / PRINTS_FILE).unlink(missing_ok=True)
    if prints:
        with replacing(folder / PRINTS_FILE) as scratch:
            scratch.write_text("".join(prints), encoding="utf-8", errors="replace")
