"""One run of many: packed so that any process on any host can run it, and reduced to a row."""

import tempfile
from pathlib import Path

from air_interface.errors import InputError, RunError
from spatial_csma.experiments.air import Outcome
from spatial_csma.experiments.captured_output import keeping_prints
from spatial_csma.running import summarise
from spatial_csma.scenario.loading import load_scenario
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.saving import SCENARIO_FILE, save_scenario, write_files

Bundle = dict[str, bytes]
"""The files of a resolved scenario, by name."""

KEEP_TRACE = ""
"""A bundle with this entry gets the run's folder back, as its outcome's `files`."""


def pack(scenario: Scenario) -> Bundle:
    with tempfile.TemporaryDirectory(prefix="spatial-csma-") as folder:
        save_scenario(scenario, Path(folder))
        return _files_in(Path(folder), scenario)


def _files_in(folder: Path, scenario: Scenario) -> Bundle:
    """A site's files may be large, so all points share the scenario's copy."""
    held = {file.stored_as: file.data for file in scenario.site_files.values()}
    files = filter(Path.is_file, sorted(folder.rglob("*")))
    names = (path.relative_to(folder).as_posix() for path in files)
    return {name: held.get(name) or (folder / name).read_bytes() for name in names}


def fastest_runtime(scenario: Scenario) -> str:
    return scenario.air.experiments.fastest_runtime(scenario)


def run_point(bundle: Bundle) -> Outcome:
    """A failure is an outcome too, with the key `error`."""
    with tempfile.TemporaryDirectory(prefix="spatial-csma-") as scratch, keeping_prints() as prints:
        folder = Path(scratch)
        write_files(
            {name: content for name, content in bundle.items() if name != KEEP_TRACE}, folder
        )
        stored_in = folder if KEEP_TRACE in bundle else None
        try:
            scenario = load_scenario(folder / SCENARIO_FILE)
            summary = summarise(scenario, fastest_runtime(scenario), stored_in)
            outcome = scenario.air.experiments.outcome(summary)
            outcome |= {"files": _files_in(folder, scenario)} if stored_in else {}
        except (InputError, RunError, MemoryError) as error:
            outcome = {"error": str(error) or "out of memory"}
        return outcome | ({"prints": prints.getvalue()} if prints.tell() else {})
