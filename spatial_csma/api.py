"""`spatial_csma.run`"""

import signal

from spatial_csma.experiments.baseline import add_baseline, check_baseline
from spatial_csma.results.result import Result
from spatial_csma.running import Folder, execute, raise_if_incomplete
from spatial_csma.scenario.loading import Source, load_scenario
from spatial_csma.scenario.model import Scenario


def run(
    scenario: Source = "paper",
    *,
    runtime: str = "processes",
    out: Folder | None = None,
    broker: str | None = None,
    baseline: bool = False,
    progress: bool = False,
) -> Result:
    """Run a scenario, store it in `out` (default: a new folder in ./results), and return it.

    Raises InputError for bad input, and RunError if the run ends early; its results so far stay
    on disk. Broken invariants raise nothing: they are listed in `summary["violations"]`.
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    if baseline:
        check_baseline(scenario)
    caught: list[int] = []
    try:
        result = execute(
            scenario, runtime, out=out, broker=broker, progress=progress, caught=caught
        )
        raise_if_incomplete(result)
        if baseline:
            add_baseline(result, progress, caught)
    finally:
        if caught:  # the results are safe, so the program may now react as it normally would
            signal.raise_signal(caught[0])
    return result
