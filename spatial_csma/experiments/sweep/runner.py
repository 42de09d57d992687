"""Run what the journal lacks, and gather the rows."""

import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from spatial_csma.experiments.air import NOTE, Outcome
from spatial_csma.experiments.points import KEEP_TRACE, Bundle, pack
from spatial_csma.experiments.statistics import mean_and_margin
from spatial_csma.experiments.sweep.identity import fingerprint
from spatial_csma.experiments.sweep.journal import Journal
from spatial_csma.experiments.sweep.plan import Plan
from spatial_csma.experiments.workers import Workers, run_all
from spatial_csma.results.files import writing
from spatial_csma.scenario.saving import write_files

Row = dict[str, Any]
_RUNS = "runs"


def run_sweep(
    plan: Plan,
    journal: Journal,
    workers: Workers,
    on_done: Callable[[int], None],
    traces: bool = False,
) -> list[Row]:
    """A row for every point. Failed points are not journalled, so resuming tries them again."""
    outcomes: dict[int, Outcome] = {}

    def record(number: int, outcome: Outcome) -> None:
        outcomes[number] = outcome
        on_done(len(outcomes))

    def tasks() -> Iterator[tuple[tuple[int, str], Bundle]]:
        for number, point in enumerate(plan):
            try:
                scenario = plan.scenario_of(point)
                bundle = pack(scenario)
            except InputError as error:
                record(number, {"error": str(error)})
                continue
            name = fingerprint(scenario, bundle)
            if name in journal.done and (not traces or (journal.folder / _RUNS / name).is_dir()):
                record(number, journal.done[name])
            else:
                yield (number, name), bundle | ({KEEP_TRACE: b""} if traces else {})

    for (number, name), outcome in run_all(workers, tasks()):
        if "error" not in outcome:
            outcome.pop("timeline", None)
            if files := outcome.pop("files", None):
                outcome["run"] = _store(files, journal.folder, name)
            journal.add(name, outcome)
        record(number, outcome)
    return [
        point.varied | plan.seeds_of(point) | {"verdict": "failed"} | outcomes[number]
        for number, point in enumerate(plan)
    ]


def _store(files: Bundle, sweep_folder: Path, name: str) -> str:
    """A run's folder is there whole, or not at all."""
    folder, unfinished = (sweep_folder / _RUNS / each for each in (name, ".unfinished"))
    with writing(folder):
        shutil.rmtree(unfinished, ignore_errors=True)
        write_files(files, unfinished)
        if not folder.is_dir():  # two points can be the same run
            unfinished.rename(folder)
        shutil.rmtree(unfinished, ignore_errors=True)
    return f"{_RUNS}/{name}"


def group_means(plan: Plan, rows: list[Row]) -> list[Row]:
    """A row for each combination of the varied keys."""
    size = plan.seeds * (plan.layouts or 1)
    experiments, keys = plan.base.air.experiments, {key for row in rows for key in row}
    measures = [each.key for each in experiments.measures if each.key in keys or not each.optional]
    measures += sorted(key for key in keys if key.startswith(NOTE))
    means = []
    for group in (rows[first : first + size] for first in range(0, len(rows), size)):
        means.append(_mean_row(plan, group, measures))
        if (caveat := experiments.caveat) and caveat.key in keys:
            means[-1][caveat.key] = next((r[caveat.key] for r in group if caveat.key in r), None)
    return means


def _mean_row(plan: Plan, group: list[Row], measures: list[str]) -> Row:
    ran = [row for row in group if "error" not in row]
    mean = {key: group[0][key] for key in plan.axes} | {
        "runs": len(ran),
        "failed": len(group) - len(ran),
    }
    # Runs on one layout are not independent, so with several layouts each counts once.
    size = plan.seeds if (plan.layouts or 1) > 1 else 1
    samples = [group[first : first + size] for first in range(0, len(group), size)]
    for measure in measures:
        values = (mean_and_margin(row.get(measure) for row in sample)[0] for sample in samples)
        mean[measure], mean[f"{measure}_ci95"] = mean_and_margin(values)
    verdicts = [row["verdict"] for row in ran]
    mean["unstable_runs"] = verdicts.count("unstable")
    mean["verdict"] = (
        max(("unstable", "stable", "too short"), key=verdicts.count) if ran else "failed"
    )
    mean["runtime"] = "+".join(sorted({row["runtime"] for row in ran}))
    return mean
