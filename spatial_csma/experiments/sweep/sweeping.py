"""A sweep from its plan to its files, for the command and for the Python API."""

import os
import shlex

from air_interface.errors import RunError
from node_agent.agent.catalogue import Catalogue
from node_agent.agent.references import is_c
from spatial_csma.experiments.sweep.journal import open_journal
from spatial_csma.experiments.sweep.plan import Plan, Point
from spatial_csma.experiments.sweep.runner import Row, run_points
from spatial_csma.experiments.sweep.search import Search
from spatial_csma.experiments.sweep.tables import Sweep, tabulate
from spatial_csma.experiments.workers import open_workers
from spatial_csma.progress import show_progress


def carry_out(
    plan: Plan,
    out: str | os.PathLike[str] | None,
    jobs: int | None,
    dask: str | None,
    traces: bool,
    size: str | None,
    progress: bool,
    figures: bool = True,
) -> Sweep:
    out = None if out is None else os.fspath(out)
    inches = None
    if size is not None:
        from spatial_csma.plotting import parse_size  # late: matplotlib is slow to load

        inches = parse_size(str(size))
    search = Search(plan) if plan.goals else None
    if not dask and "mac.policy" not in plan.axes:  # or every point would quote the compiler
        Catalogue(filter(is_c, plan.base.policy_files)).show_warnings()
    with open_workers(jobs, dask) as workers, open_journal(out, plan) as journal:

        def run(phase: str, points: list[Point]) -> list[Row]:
            with show_progress(len(points), "points", progress) as update:
                update(phase, 0)
                return run_points(
                    plan, points, journal, workers, lambda done: update(phase, done), traces
                )

        try:
            found = search.carry_out(run) if search else None
            phase = f"resuming after {len(journal.done)}" if journal.done else "running"
            runs = found.runs if found else run(phase, list(plan))
        except (KeyboardInterrupt, RunError) as error:
            again = f"repeat the command with --out {shlex.quote(str(journal.folder))}"
            raise RunError(f"{error}; to resume, {again}") from error
        done = tabulate(plan, journal.folder, runs, found)
        if figures:
            from spatial_csma.experiments.sweep.plots import plot_sweep

            plot_sweep(plan, done, inches)
    return done
