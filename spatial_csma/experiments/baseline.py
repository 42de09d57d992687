"""The same seed without faults, to tell a fault's effect from the run's own ups and downs."""

from spatial_csma.report.page import write_report
from spatial_csma.results.incidents import read_incidents
from spatial_csma.results.result import BASELINE_FOLDER, Result, write_summary
from spatial_csma.running import execute, raise_if_incomplete
from spatial_csma.scenario.loading import load_scenario
from spatial_csma.slotted.summary import impact


def add_baseline(result: Result, progress: bool, caught: list[int]) -> None:
    """Run it in a sub-folder, and put its figures beside each fault's in the summary."""
    scenario, summary = result.scenario, result.summary
    healthy = load_scenario(scenario, {"fault": [], "timing.mode": "lockstep"})
    folder = result.path / BASELINE_FOLDER
    baseline = execute(healthy, "inproc", out=folder, progress=progress, caught=caught)
    raise_if_incomplete(baseline)
    incidents = read_incidents(result.path, scenario.world.layout)
    disturbances = impact.disturbances_of(
        scenario.world, incidents, summary["slots"], summary["slot_ms"] / 1000
    )
    unharmed = impact.measure(baseline.path, scenario.link_ids, summary["slots"], disturbances)
    for fault, figures in zip(summary["faults"], unharmed, strict=True):
        fault["baseline"] = {phase: figures[phase] for phase in ("before", "during", "after")}
    keys = ("digest", "throughput", "mean_queue", "delay")
    summary["baseline"] = {key: baseline.summary[key] for key in keys}
    write_summary(result.path, summary)
    write_report([result], result.path)
