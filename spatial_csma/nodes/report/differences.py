"""The inputs of a run of nodes, under the keys that `--set` takes where there is one."""

from typing import Any

from spatial_csma.nodes.results.stored_run import scenario_of
from spatial_csma.report.differences import checksum, file_checksums, flat
from spatial_csma.results.result import Result
from spatial_csma.scenario.policies import point_to_copies


def inputs_of(result: Result) -> dict[str, Any]:
    """Each run has its own copy of a file, so files are compared by content."""
    scenario = scenario_of(result)
    data = scenario.to_dict()
    site = {name: checksum(content) for name, content in scenario.stored_site(data).items()}
    point_to_copies(data, scenario.policy_files)
    for name in ("node", "fault", "serial", "expect", "move"):
        data[name] = dict(enumerate(data[name], 1))
    return {"version": result.summary["version"]} | flat(data) | site | file_checksums(scenario)
