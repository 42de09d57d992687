"""A sweep from its plan to its files, for the command and for the Python API."""

import os
import shlex
from dataclasses import dataclass, field
from pathlib import Path

from air_interface.errors import RunError
from node_agent.agent.catalogue import Catalogue
from node_agent.agent.references import is_c
from spatial_csma.experiments.sweep.journal import open_journal
from spatial_csma.experiments.sweep.plan import Plan
from spatial_csma.experiments.sweep.plots import plot_sweep
from spatial_csma.experiments.sweep.runner import Row, group_means, run_sweep
from spatial_csma.experiments.workers import open_workers
from spatial_csma.progress import show_progress
from spatial_csma.results.files import replacing
from spatial_csma.results.tables import write_table

PRINTS_FILE = "prints.log"


@dataclass(frozen=True, repr=False)
class Sweep:
    path: Path
    points: list[Row]
    means: list[Row]
    links: list[Row] = field(default_factory=list)
    nodes: list[Row] = field(default_factory=list)
    """Each air fills the list of its own members."""

    def __repr__(self) -> str:
        return f"<Sweep {str(self.path)!r}: {len(self.points)} points>"


def carry_out(
    plan: Plan,
    out: str | os.PathLike[str] | None,
    jobs: int | None,
    dask: str | None,
    traces: bool,
    progress: bool,
) -> Sweep:
    out = None if out is None else os.fspath(out)
    if not dask and "mac.policy" not in plan.axes:  # or every point would quote the compiler
        Catalogue(filter(is_c, plan.base.policy_files)).show_warnings()
    with open_workers(jobs, dask) as workers, open_journal(out, plan) as journal:
        folder = journal.folder
        phase = f"resuming after {len(journal.done)}" if journal.done else "running"
        try:
            with show_progress(len(plan), "points", progress) as update:
                update(phase, 0)
                rows = run_sweep(plan, journal, workers, lambda done: update(phase, done), traces)
        except (KeyboardInterrupt, RunError) as error:
            again = f"repeat the command with --out {shlex.quote(str(folder))}"
            raise RunError(f"{error}; to resume, {again}") from error
        members, prints, plural = [], [], plan.base.air.name
        for row in rows:
            point = {key: row[key] for key in (*plan.axes, "seed", "layout.seed") if key in row}
            members += [point | each for each in row.pop(f"per_{plan.base.world.noun}", ())]
            if printed := row.pop("prints", ""):
                place = ", ".join(f"{key} = {value}" for key, value in point.items())
                prints.append(f"--- {place}\n{printed.rstrip()}\n")
        means = group_means(plan, rows)
        for name, table in (("points", rows), ("means", means), (plural, members)):
            write_table(folder / f"{name}.csv", table)
        (folder / PRINTS_FILE).unlink(missing_ok=True)
        if prints:
            with replacing(folder / PRINTS_FILE) as scratch:
                scratch.write_text("".join(prints), encoding="utf-8", errors="replace")
        plot_sweep(plan, means, folder)
    return Sweep(folder.absolute(), rows, means, **{plural: members})
