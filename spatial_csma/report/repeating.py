"""The command that repeats a stored run."""

import shlex

from spatial_csma.results.incidents import INCIDENTS_FILE
from spatial_csma.results.result import Result
from spatial_csma.scenario.saving import SCENARIO_FILE


def repeat_command(result: Result) -> str:
    """To be typed in the run's folder, wherever that has moved."""
    summary = result.summary
    if (result.path / INCIDENTS_FILE).exists() or summary["runtime"] == "replay":
        return "spatial-csma replay ."
    runtime = "processes" if summary["runtime"] == "external" else summary["runtime"]
    words = ["spatial-csma", "run", SCENARIO_FILE, "--runtime", runtime]
    if summary["status"] not in ("complete", "failed"):  # a failure is worth repeating
        for key, value in result.air.results.keys_to_repeat(result).items():
            words += [] if isinstance(value, list) else ["--set", f"{key}={value}"]
    return shlex.join(words)
