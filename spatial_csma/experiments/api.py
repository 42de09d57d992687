"""`spatial_csma.sweep`"""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from air_interface.errors import InputError, RunError
from spatial_csma.experiments.sweep.advice import idle_notes
from spatial_csma.experiments.sweep.plan import Plan, axes_from, base_of
from spatial_csma.experiments.sweep.sweeping import carry_out
from spatial_csma.experiments.sweep.tables import Sweep
from spatial_csma.scenario.loading import Source
from spatial_csma.scenario.model import Scenario


def sweep(
    scenario: Source = "paper",
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int = 4,
    layouts: int | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    out: str | os.PathLike[str] | None = None,
    traces: bool = False,
    baseline: bool = False,
    highest_load: Mapping[str, float] | None = None,
    size: str | None = None,
    progress: bool = False,
) -> Sweep:
    """Run every combination of `vary`, seeds and layouts. The same `out` again resumes.

    A point that fails raises nothing: its row has an `error`.
    """
    for name, count in (("seeds", seeds), ("layouts", layouts), ("jobs", jobs)):
        if not ((type(count) is int and count >= 1) or (count is None and name != "seeds")):
            raise InputError(f"{name} = {count!r}: must be a whole number, 1 or more")
    if not isinstance(highest_load or {}, Mapping):
        raise InputError("highest_load must be a dict, such as {'delivery_ratio': 0.95}")
    axes = axes_from(vary or {})
    base = scenario if isinstance(scenario, Scenario) else base_of(scenario, {}, axes)
    plan = Plan(base, axes, seeds, layouts, baseline, dict(highest_load or {}))
    for note in idle_notes(plan):
        warnings.warn(note, stacklevel=2)
    try:
        done = carry_out(plan, out, jobs, dask, traces, size, progress)
    except RunError as error:
        if isinstance(error.__cause__, KeyboardInterrupt):
            raise error.__cause__ from None
        raise
    for doubt in done.warnings:
        warnings.warn(doubt, stacklevel=2)
    return done
