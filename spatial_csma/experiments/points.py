"""One run of many: packed so that any process on any host can run it, and reduced to a row."""

import hashlib
import io
import tempfile
from pathlib import Path
from typing import NamedTuple

from air_interface.errors import InputError, RunError
from node_agent.agent.output import OutputLimit, capping_output
from spatial_csma.air import Air
from spatial_csma.results.figures import Outcome
from spatial_csma.results.result import BASELINE_FOLDER, Result
from spatial_csma.running import summarise, without_faults
from spatial_csma.scenario.loading import load_for
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.saving import SCENARIO_FILE, save_scenario, write_files

_MOST_CHARACTERS_PRINTED = 100_000

Files = dict[str, bytes]


class Bundle(NamedTuple):
    """A resolved scenario, ready to travel to a worker."""

    air: Air
    files: Files
    keep_trace: bool
    """Send the run's folder back, as the outcome's `files`."""
    with_baseline: bool


def pack(scenario: Scenario, keep_trace: bool = False, with_baseline: bool = False) -> Bundle:
    with tempfile.TemporaryDirectory(prefix="spatial-csma-") as folder:
        save_scenario(scenario, Path(folder))
        files = _files_in(Path(folder), scenario)
    return Bundle(Air.of(scenario), files, keep_trace, with_baseline)


def fingerprint(bundle: Bundle) -> str:
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in bundle.files.items()}
    return hashlib.sha256(repr(digests).encode()).hexdigest()[:24]


def _files_in(folder: Path, scenario: Scenario) -> Files:
    """A site's files may be large, so all points share the scenario's copy."""
    held = {file.stored_as: file.data for file in scenario.site_files.values()}
    files = filter(Path.is_file, sorted(folder.rglob("*")))
    names = (path.relative_to(folder).as_posix() for path in files)
    return {name: held.get(name) or (folder / name).read_bytes() for name in names}


def run_point(bundle: Bundle) -> Outcome:
    """A failure is an outcome too, with the key `error`."""
    prints = io.StringIO()  # it gets only this point's output, even among a Dask worker's threads
    with (
        tempfile.TemporaryDirectory(prefix="spatial-csma-") as scratch,
        capping_output(OutputLimit(_MOST_CHARACTERS_PRINTED, prints, "\n[the rest is cut]\n")),
    ):
        write_files(bundle.files, Path(scratch))
        try:
            outcome = _outcome_of(bundle, Path(scratch))
        except (InputError, RunError, MemoryError) as error:
            outcome = {"error": str(error) or "out of memory"}
        return outcome | ({"prints": prints.getvalue()} if prints.tell() else {})


def _outcome_of(bundle: Bundle, folder: Path) -> Outcome:
    def run(scenario: Scenario, folder: Path, is_stored: bool) -> Result:
        runtime = bundle.air.experiments.fastest_runtime(scenario)
        summary = summarise(scenario, runtime, folder if is_stored else None, bundle.keep_trace)
        return Result(folder, summary, bundle.air)

    scenario = load_for(bundle.air, folder / SCENARIO_FILE)
    scheduled = len(scenario.to_dict()["fault"])
    # A fault's phases are measured from the stored tables.
    baseline = result = run(scenario, folder, is_stored=bundle.keep_trace or scheduled > 0)
    outcome = result.figures.outcome() | {"series": result.figures.series()}
    if bundle.with_baseline:
        if scheduled:
            save_scenario(faultless := without_faults(scenario), folder / BASELINE_FOLDER)
            baseline = run(faultless, folder / BASELINE_FOLDER, is_stored=True)
            bundle.air.results.compare_with_baseline(result, baseline)
        outcome["baseline_series"] = baseline.figures.series()
    outcome["faults"] = list(map(result.figures.fault_figures, result.figures.faults[:scheduled]))
    if scenario.is_test:  # its runs end at different times, so they share no timeline
        failure = next(map(str, result.figures.violations), "")
        outcome |= {"passed": not failure, "failure": failure}
        del outcome["series"]
    return outcome | ({"files": _files_in(folder, scenario)} if bundle.keep_trace else {})
