"""`spatial_csma.sweep`"""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from air_interface.errors import InputError, RunError
from spatial_csma.experiments.sweep.plan import Plan, axes_from
from spatial_csma.experiments.sweep.sweeping import Sweep, carry_out
from spatial_csma.scenario.loading import Source, load_scenario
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
    progress: bool = False,
) -> Sweep:
    """Run every combination of `vary`, seeds and layouts. The same `out` again resumes.

    A point that fails raises nothing: its row has an `error`.
    """
    for name, count in (("seeds", seeds), ("layouts", layouts), ("jobs", jobs)):
        if not ((type(count) is int and count >= 1) or (count is None and name != "seeds")):
            raise InputError(f"{name} = {count!r}: must be a whole number, 1 or more")
    plan = Plan(_loaded(scenario), axes_from(vary or {}), seeds, layouts)
    for key, reason in plan.idle_axes().items():
        warnings.warn(f"varying {key} has no effect: {reason}", stacklevel=2)
    try:
        return carry_out(plan, out, jobs, dask, traces, progress)
    except RunError as error:
        if isinstance(error.__cause__, KeyboardInterrupt):
            raise error.__cause__ from None
        raise


def _loaded(scenario: Source) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
