"""From a built-in name, a TOML file or a dict, with overrides, to a checked Scenario."""

import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from air_interface.errors import InputError, suggest
from node_agent.agent.references import is_c, names_a_file
from spatial_csma.scenario import keys, toml_text
from spatial_csma.site_files import kinds, text_files
from spatial_csma.slotted.scenario.model import Scenario
from spatial_csma.slotted.scenario.resolving import resolve
from spatial_csma.slotted.scenario.schema import FORMAT_VERSION, RANDOM_WAYPOINT
from spatial_csma.slotted.scenario.sites import BUILT_IN_FOLDER

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load_scenario(source: Source = "paper", overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Build a scenario, or raise InputError.

    `source` is a built-in name, a TOML file, a dict shaped like one, or another Scenario.
    `overrides` maps dotted keys to values, as `--set` does.
    """
    if not isinstance(overrides or {}, Mapping):
        raise InputError("overrides must be a dict, such as {'traffic.rate': 0.1}")
    notes: list[str] = []
    file = None
    if isinstance(source, Scenario):
        name, data = source.name, source.settings.model_dump(exclude_unset=True)
    elif isinstance(source, Mapping):
        name, data = "scenario", keys.normalise(source)
    else:
        file = _find(os.fspath(source))
        with text_files.reading(file):
            name, data = file.stem, _read(file, notes)
    chosen = {keys.spelled_path(key) for key in overrides or {}}
    if file and file.parent == BUILT_IN_FOLDER and "channel.measurements" in chosen:
        data["channel"].pop("interference", None)  # all that was measured counts
    for key, value in (overrides or {}).items():
        keys.override(data, key, value)
    _anchor_paths(data, Path.cwd())
    try:
        settings = keys.validate(data)
    except InputError as error:
        overridden = any(str(error).startswith(key.lower()) for key in overrides or {})
        raise InputError(f"{file}: {error}" if file and not overridden else str(error)) from None
    return resolve(name, settings, notes)


def _find(source: str) -> Path:
    built_in = {path.stem: path for path in sorted(BUILT_IN_FOLDER.glob("*.toml"))}
    # os.path, because pathlib's tests raise on an overlong name or an unreadable folder.
    path = Path(source)
    if source.lower() in built_in and not os.path.isfile(source):  # noqa: PTH113
        return built_in[source.lower()]
    if os.path.isdir(source):  # noqa: PTH112
        raise InputError(
            f"{source} is a folder; name a scenario file, such as {path / 'scenario.toml'}"
        )
    if path.suffix or os.path.exists(source):  # noqa: PTH110
        return path
    raise InputError(f"{source!r} is no file and no built-in scenario; {suggest(source, built_in)}")


def _read(file: Path, notes: list[str]) -> dict[str, Any]:
    content = text_files.read_bytes(file)
    try:
        text = text_files.decode(content, str(file), notes)
    except InputError:
        kinds.refuse_other_kind(content, str(file), kinds.SCENARIO, weak=True)
        raise
    try:
        raw = toml_text.parse(text)
        version = raw.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(f"format_version {version} needs a newer spatial-csma")
        data: dict[str, Any] = keys.normalise(raw)
    except toml_text.LimitError as error:
        kinds.refuse_other_kind(content, str(file), kinds.SCENARIO, weak=True)
        raise InputError(f"{file}: {error}") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except (ValueError, RecursionError) as error:
        kinds.refuse_other_kind(content, str(file), kinds.SCENARIO, weak=True)
        hint = _syntax_hint(file, text, str(error))
        cause = "nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(f"{file} is not valid TOML: {cause}{hint}") from None
    if not data:
        notes.append(f"{file} sets no key, so every default applies")
    _anchor_paths(data, file.absolute().parent)
    return data


def _syntax_hint(file: Path, text: str, message: str) -> str:
    if file.suffix.lower() != ".toml":
        return f"; for a layout use --set layout.file={file}"
    if not (place := re.search(r"at line (\d+), column (\d+)", message)):
        return ""
    line = text.split("\n", int(place[1]))[int(place[1]) - 1]
    # Word processors and web pages bring curly quotes, and spaces that only look like spaces.
    culprit = line[int(place[2]) - 1 :][:1]
    named = "" if culprit.isascii() else unicodedata.name(culprit, "").lower()
    return f"; the line is {line[:80]!r}" + (named and f", with a {named} there")


def _anchor_paths(data: dict[str, Any], folder: Path) -> None:
    """Make the paths absolute, so that they no longer depend on where they were written."""
    for name, key in (
        ("layout", "file"),
        ("layout", "mobility"),
        ("channel", "measurements"),
        ("traffic", "file"),
    ):
        file = data[name].get(key) if isinstance(data.get(name), dict) else None
        if isinstance(file, str) and file and (key, file) != ("mobility", RANDOM_WAYPOINT):
            data[name][key] = _anchored(file, folder)
    agents = data.get("agent")
    for table in (data.get("mac"), *(agents if isinstance(agents, list) else ())):
        if not isinstance(table, dict):
            continue
        if isinstance(policy := table.get("policy"), str):
            if _names_a_file(policy, table, folder):
                table["policy"] = _anchored(policy, folder)
            elif ":" not in policy:
                table["policy"] = policy.strip().lower()
        if "command" in table and isinstance(directory := table.get("directory", ""), str):
            table["directory"] = _anchored(directory, folder)


def _names_a_file(policy: str, table: dict[str, Any], folder: Path) -> bool:
    """A command's or a device's policy may be any name, even one that ends like a C file's."""
    if is_c(policy) and (table.get("command") or table.get("device")):
        return os.path.isfile(_anchored(policy, folder))  # noqa: PTH113 (it takes any text)
    return names_a_file(policy)


def _anchored(path: str, folder: Path) -> str:
    return str(folder / os.path.expanduser(path))  # noqa: PTH111 (it leaves "~x" alone)
