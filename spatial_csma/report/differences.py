"""The inputs in which runs differ, under the keys that `--set` takes where there is one."""

from typing import Any

from spatial_csma.results.result import Result

_BY_CONTENT = ("layout.file", "nodes.file", "format_version")


def inputs_of(result: Result) -> dict[str, Any]:
    """Each run has its own copy of a file, so a checksum takes the place of its name."""
    keys, made_by = flat(result.resolved.keys), ("version", "model_revision")
    kept = {key: value for key, value in keys.items() if key not in _BY_CONTENT}
    return {key: result.summary[key] for key in made_by} | kept | result.resolved.checksums


def those_that_differ(inputs: list[dict[str, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for one in inputs for key in one)
    columns = {key: [one.get(key) for one in inputs] for key in keys}
    # By their text, because a policy can tell 1 from 1.0 and from true.
    return {key: values for key, values in columns.items() if len(set(map(repr, values))) > 1}


def flat(data: dict[Any, Any], prefix: str = "") -> dict[str, Any]:
    """By dotted key. Tables in a list go by their number, from 1."""
    keys: dict[str, Any] = {}
    for key, value in data.items():
        if isinstance(value, list) and all(isinstance(each, dict) for each in value):
            value = dict(enumerate(value, 1))
        name = f"{prefix}{key}"
        keys |= flat(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return keys
