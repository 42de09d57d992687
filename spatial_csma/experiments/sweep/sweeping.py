"""A sweep from its plan to its files, for the command and for the Python API."""

import functools
import os
import shlex
import shutil
from collections.abc import Iterator
from pathlib import Path

from air_interface.errors import InputError, RunError
from node_agent.agent.references import is_c
from node_agent.catalogue import Catalogue
from spatial_csma.experiments.points import Bundle, Files, fingerprint, pack
from spatial_csma.experiments.sweep.journal import Journal, open_journal
from spatial_csma.experiments.sweep.plan import Plan, Point, Row
from spatial_csma.experiments.sweep.search import LoadSearch, run_searches
from spatial_csma.experiments.sweep.tables import Sweep, tabulate
from spatial_csma.experiments.workers import Workers, open_workers, run_all
from spatial_csma.progress import show_progress
from spatial_csma.results.figures import Outcome
from spatial_csma.results.files import writing
from spatial_csma.results.revision import MODEL_REVISION
from spatial_csma.scenario.saving import write_files
from spatial_csma.signals import cause_of

_RUNS = "runs"


def run_sweep(
    plan: Plan,
    out: str | os.PathLike[str] | None,
    jobs: int | None,
    dask: str | None,
    traces: bool,
    size: str | None,
    progress: bool,
    no_report: bool = False,
) -> Sweep:
    inches = None
    if size is not None:
        from spatial_csma.plotting import parse_size  # late: matplotlib is slow to load

        inches = parse_size(str(size))
    searches = [LoadSearch(plan, varied) for varied in plan.combinations()] if plan.goals else []
    if not dask and "mac.policy" not in plan.axes:  # or every point would quote the compiler
        Catalogue(filter(is_c, plan.base.policy_files)).show_warnings()
    with open_workers(jobs, dask) as workers, open_journal(out, plan) as journal:
        run = functools.partial(_run_points, plan, journal, workers, traces, progress)
        phase = f"resuming after {len(journal.done)}" if journal.done else "running"
        try:
            runs = run_searches(plan, searches, run) if searches else run(phase, plan.points())
        except (KeyboardInterrupt, RunError) as error:
            again = f"repeat the command with --out {shlex.quote(str(journal.folder))}"
            kind = RunError if isinstance(error, RunError) else KeyboardInterrupt
            raise kind(f"{cause_of(error)}; to resume, {again}") from None
        done = tabulate(plan, journal.folder, runs, searches)
        if not no_report:
            from spatial_csma.experiments.sweep.plots import plot_sweep

            plot_sweep(plan, done, inches)
    return done


def _run_points(
    plan: Plan,
    journal: Journal,
    workers: Workers,
    traces: bool,
    progress: bool,
    phase: str,
    points: list[Point],
) -> list[Row]:
    """A row for every point. Failed points are not journalled, so resuming tries them again."""
    keys = [point.varied | plan.seeds_of(point) for point in points]
    outcomes: dict[int, Outcome] = {}

    def is_done(name: str) -> bool:
        return (
            name in journal.done
            and (not traces or (journal.folder / _RUNS / name).is_dir())
            and (not plan.baseline or "baseline_series" in journal.done[name])
        )

    def tasks() -> Iterator[tuple[tuple[int, str], Bundle]]:
        for number, point in enumerate(points):
            update(phase, len(outcomes))
            try:
                bundle = pack(plan.scenario_of(point), traces, plan.baseline)
            except InputError as error:
                outcomes[number] = {"error": str(error)}
                continue
            if is_done(name := fingerprint(bundle)):
                outcomes[number] = journal.done[name]
            else:
                yield (number, name), bundle

    with show_progress(len(points), "points", progress) as update:
        for (number, name), outcome in run_all(workers, tasks()):
            if "error" not in outcome and outcome.get("model_revision") != MODEL_REVISION:
                outcome = {"error": "a worker has another model; install this spatial-csma there"}
            if "error" not in outcome:
                outcome.pop("timeline", None)
                if files := outcome.pop("files", None):
                    outcome["run"] = _store(files, journal.folder, name)
                journal.add(name, keys[number], outcome)
            outcomes[number] = outcome
            update(phase, len(outcomes))
    return [own | {"verdict": "failed"} | outcomes[number] for number, own in enumerate(keys)]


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
