"""One run of many: packed so that any process on any host can run it, and reduced to a row."""

import hashlib
import tempfile
from pathlib import Path
from typing import NamedTuple

from air_interface.errors import InputError, RunError
from spatial_csma.air import Air, Summary
from spatial_csma.experiments.air import Outcome
from spatial_csma.experiments.baseline import without_faults
from spatial_csma.experiments.captured_output import keeping_prints
from spatial_csma.results.result import BASELINE_FOLDER, Result, write_summary
from spatial_csma.running import summarise
from spatial_csma.scenario.loading import load_for
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.saving import SCENARIO_FILE, save_scenario, write_files

Files = dict[str, bytes]


class Bundle(NamedTuple):
    """A resolved scenario, ready to travel to a worker."""

    air: Air
    files: Files
    keep_trace: bool = False
    """Send the run's folder back, as the outcome's `files`."""
    with_baseline: bool = False


def pack(scenario: Scenario) -> Bundle:
    with tempfile.TemporaryDirectory(prefix="spatial-csma-") as folder:
        save_scenario(scenario, Path(folder))
        return Bundle(Air.of(scenario), _files_in(Path(folder), scenario))


def fingerprint(bundle: Bundle) -> str:
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in bundle.files.items()}
    return hashlib.sha256(repr(digests).encode()).hexdigest()[:24]


def _files_in(folder: Path, scenario: Scenario) -> Files:
    """A site's files may be large, so all points share the scenario's copy."""
    held = {file.stored_as: file.data for file in scenario.site_files.values()}
    files = filter(Path.is_file, sorted(folder.rglob("*")))
    names = (path.relative_to(folder).as_posix() for path in files)
    return {name: held.get(name) or (folder / name).read_bytes() for name in names}


def fastest_runtime(scenario: Scenario) -> str:
    return Air.of(scenario).experiments.fastest_runtime(scenario)


def run_point(bundle: Bundle) -> Outcome:
    """A failure is an outcome too, with the key `error`."""
    with tempfile.TemporaryDirectory(prefix="spatial-csma-") as scratch, keeping_prints() as prints:
        folder = Path(scratch)
        write_files(bundle.files, folder)
        try:
            scenario = load_for(bundle.air, folder / SCENARIO_FILE)
            outcome = _outcome_of(scenario, folder, bundle.keep_trace, bundle.with_baseline)
        except (InputError, RunError, MemoryError) as error:
            outcome = {"error": str(error) or "out of memory"}
        return outcome | ({"prints": prints.getvalue()} if prints.tell() else {})


def _outcome_of(scenario: Scenario, folder: Path, keep_trace: bool, baseline: bool) -> Outcome:
    experiments, faults = Air.of(scenario).experiments, len(scenario.to_dict()["fault"])
    stored_in = folder if keep_trace or faults else None  # faults are measured from the tables
    summary = summarise(scenario, fastest_runtime(scenario), stored_in, keep_trace)
    outcome = experiments.outcome(summary) | {"series": experiments.series(summary)}
    if baseline:
        result = Result(folder, summary, Air.of(scenario))
        healthy = _compare_with_baseline(scenario, result, keep_trace) if faults else summary
        outcome["baseline_series"] = experiments.series(healthy)
    scheduled = summary["faults"][:faults]
    outcome["faults"] = [experiments.fault_figures(summary, fault) for fault in scheduled]
    return outcome | ({"files": _files_in(folder, scenario)} if keep_trace else {})


def _compare_with_baseline(scenario: Scenario, result: Result, is_kept: bool) -> Summary:
    healthy, folder = without_faults(scenario), result.path / BASELINE_FOLDER
    save_scenario(healthy, folder)
    summary = summarise(healthy, fastest_runtime(healthy), folder, is_kept)
    result.air.results.compare_with_baseline(result, Result(folder, summary, result.air))
    write_summary(result.path, result.summary)
    return summary
