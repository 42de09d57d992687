"""Run what the journal lacks, and gather the rows."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from spatial_csma.experiments.air import Outcome
from spatial_csma.experiments.points import Bundle, Files, fingerprint, pack
from spatial_csma.experiments.sweep.journal import Journal
from spatial_csma.experiments.sweep.plan import Plan, Point
from spatial_csma.experiments.workers import Workers, run_all
from spatial_csma.results.files import writing
from spatial_csma.results.revision import MODEL_REVISION
from spatial_csma.scenario.saving import write_files

Row = dict[str, Any]
_RUNS = "runs"


def run_points(
    plan: Plan,
    points: Sequence[Point],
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

    def keys_of(point: Point) -> Row:
        return point.varied | plan.seeds_of(point)

    def is_done(name: str) -> bool:
        return (
            name in journal.done
            and (not traces or (journal.folder / _RUNS / name).is_dir())
            and (not plan.baseline or "baseline_series" in journal.done[name])
        )

    def tasks() -> Iterator[tuple[tuple[int, str], Bundle]]:
        for number, point in enumerate(points):
            try:
                bundle = pack(plan.scenario_of(point))
            except InputError as error:
                record(number, {"error": str(error)})
                continue
            name = fingerprint(bundle)
            if is_done(name):
                record(number, journal.done[name])
            else:
                yield (
                    (number, name),
                    bundle._replace(keep_trace=traces, with_baseline=plan.baseline),
                )

    for (number, name), outcome in run_all(workers, tasks()):
        if "error" not in outcome and outcome.get("model_revision") != MODEL_REVISION:
            outcome = {"error": "a worker has another model; install this spatial-csma there"}
        if "error" not in outcome:
            outcome.pop("timeline", None)
            if files := outcome.pop("files", None):
                outcome["run"] = _store(files, journal.folder, name)
            journal.add(name, keys_of(points[number]), outcome)
        record(number, outcome)
    return [
        keys_of(point) | {"verdict": "failed"} | outcomes[number]
        for number, point in enumerate(points)
    ]


def _store(files: Files, sweep_folder: Path, name: str) -> str:
    """A run's folder is there whole, or not at all."""
    folder, unfinished = (sweep_folder / _RUNS / each for each in (name, ".unfinished"))
    with writing(folder):
        shutil.rmtree(unfinished, ignore_errors=True)
        write_files(files, unfinished)
        if not folder.is_dir():  # two points can be the same run
            unfinished.rename(folder)
        shutil.rmtree(unfinished, ignore_errors=True)
    return f"{_RUNS}/{name}"
