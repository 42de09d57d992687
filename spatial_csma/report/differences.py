"""The inputs in which runs differ."""

import hashlib
from typing import Any

from node_agent.agent.policy_files import files_of
from spatial_csma.scenario.model import Scenario

_CHECKSUM = "checksum "


def those_that_differ(inputs: list[dict[str, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for one in inputs for key in one)
    columns = {key: [one.get(key) for one in inputs] for key in keys}
    # By their text, because a policy can tell 1 from 1.0 and from true.
    return {key: values for key, values in columns.items() if len(set(map(repr, values))) > 1}


def flat(data: dict[Any, Any], prefix: str = "") -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in data.items():
        name = f"{prefix}{key}"
        keys |= flat(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return keys


def file_checksums(scenario: Scenario) -> dict[str, str]:
    policies = files_of(scenario.policy_files, python_path=False)  # the stored copies
    return {
        **{key: checksum(file.data) for key, file in scenario.site_files.items()},
        **{f"policy file {name}": checksum(file.code) for name, file in policies.items()},
    }


def checksum(content: bytes) -> str:
    return f"{_CHECKSUM}{hashlib.sha256(content).hexdigest()[:12]}"


def is_checksum(value: Any) -> bool:
    return isinstance(value, str) and value.startswith(_CHECKSUM)
