"""The same seed without faults, to tell a fault's effect from the run's own ups and downs."""

from air_interface.errors import InputError
from spatial_csma.air import write_report
from spatial_csma.results.result import BASELINE_FOLDER, Result
from spatial_csma.running import execute, raise_if_incomplete
from spatial_csma.scenario.loading import with_overrides
from spatial_csma.scenario.model import Scenario


def without_faults(scenario: Scenario) -> Scenario:
    return with_overrides(scenario, {"fault": [], "timing.mode": "lockstep"})


def check_baseline(scenario: Scenario) -> None:
    """Refuse a baseline that cannot be run, before the main run starts."""
    if scenario.devices:
        raise InputError(
            "a baseline is a second run, which a device would not join; run the scenario again "
            "with --set 'fault=[]', and compare the two with `spatial-csma report`"
        )


def add_baseline(result: Result, progress: bool, caught: list[int], report: bool = True) -> None:
    """Run the baseline in a sub-folder, and put its figures beside each fault's in the summary."""
    healthy, folder = without_faults(result.scenario), result.path / BASELINE_FOLDER
    runtime = "processes" if healthy.external_agents else "inproc"
    baseline = execute(
        healthy, runtime, out=folder, progress=progress, caught=caught, report=report
    )
    raise_if_incomplete(baseline)
    result.air.results.compare_with_baseline(result, baseline)
    if report:
        write_report([result], result.path)
