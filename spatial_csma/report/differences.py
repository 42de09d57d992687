"""The inputs in which runs differ, by the keys that `--set` takes, and the legends that say so."""

from collections.abc import Mapping, Sequence
from typing import Any

from spatial_csma.results.resolved import is_checksum
from spatial_csma.results.result import Result

_LEFT_OUT = ("layout.file", "nodes.file", "format_version")
_PLAIN_KEYS_NAMED = 2
_POLICIES = ("mac.policy", "routing.policy")
_ONLY_LABELS = ("version", "model_revision", "name")


def inputs_of(result: Result) -> dict[str, Any]:
    """Each run has its own copy of a file, so a checksum takes the place of its name."""
    summary, keys = result.figures, _flat(result.resolved.keys)
    made_by = {"version": summary.version, "model_revision": summary.model_revision}
    kept = {key: value for key, value in keys.items() if key not in _LEFT_OUT}
    return made_by | kept | result.resolved.checksums


def those_that_differ(inputs: list[dict[str, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for one in inputs for key in one)
    columns = {key: [one.get(key) for one in inputs] for key in keys}
    # Values are compared as text, because a policy can tell 1 from 1.0 and from true.
    return {key: values for key, values in columns.items() if len(set(map(repr, values))) > 1}


def _flat(data: dict[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Returns the values by dotted key. Tables in a list go by their number, from 1."""
    keys: dict[str, Any] = {}
    for key, value in data.items():
        if isinstance(value, list) and all(isinstance(each, dict) for each in value):
            value = dict(enumerate(value, 1))
        name = f"{prefix}{key}"
        keys |= _flat(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return keys


def legends(folders: Sequence[str], differences: Mapping[str, Sequence[Any]]) -> list[str]:
    """Names each run by the settings that set it apart, and by its folder only where none does."""
    words = {key: _in_words(key, values, folders) for key, values in differences.items()}
    keys = sorted(words, key=lambda key: _obscurity(key, differences[key]))

    def named(chosen: list[str]) -> list[str]:
        return [", ".join(words[key][run] for key in chosen) for run in range(len(folders))]

    chosen: list[str] = []
    for key in keys:
        is_plain = _obscurity(key, differences[key]) <= 1 and len(chosen) < _PLAIN_KEYS_NAMED
        if is_plain or len(set(named([*chosen, key]))) > len(set(named(chosen))):
            chosen.append(key)
    names = named(chosen)
    return [
        name if names.count(name) == 1 else f"{name} ({folder})" if name else folder
        for name, folder in zip(names, folders, strict=True)
    ]


def _obscurity(key: str, values: Sequence[Any]) -> int:
    """Ranks keys by how little their values tell a reader."""
    if key in _POLICIES:
        return 0
    if key in _ONLY_LABELS:
        return 4
    return 3 if any(map(is_checksum, values)) else 1 + (None in values)


def _in_words(key: str, values: Sequence[Any], folders: Sequence[str]) -> list[str]:
    def words(value: Any) -> str:
        if value is None:
            return f"no {key}"
        if is_checksum(value):  # a checksum's digits mean nothing to a reader
            return f"{key} of {folders[values.index(value)]}"
        if isinstance(value, float) and float(f"{value:g}") == value:
            value = f"{value:g}"
        return str(value) if key in _POLICIES else f"{key} = {value}"

    return list(map(words, values))
