"""Loads a scenario from a built-in name, a TOML file, a Cooja test or a dict, with overrides."""

import contextlib
import os
from collections.abc import Container, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

from air_interface.errors import InputError
from air_interface.wording import suggest
from node_agent.agent.references import is_c, names_a_file
from spatial_csma.scenario import keys
from spatial_csma.scenario.model import Scenario, ScenarioAir
from spatial_csma.scenario.schema import FORMAT_VERSION, RANDOM_WAYPOINT, Settings
from spatial_csma.scenario.toml_text import parse_toml
from spatial_csma.site_files import text_files

BUILT_IN_FOLDER = Path(__file__).with_name("builtin")
_TEST_FILE_KEYS = ("test.file", "test.contiki", "test.script")

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario
AnyScenario = TypeVar("AnyScenario", bound=Scenario)
AnyAir = TypeVar("AnyAir", bound=ScenarioAir)


def choose_air(airs: Sequence[AnyAir], top_keys: Container[str]) -> AnyAir:
    """The air that a scenario's or a summary's top keys name, or else the first."""
    return next((air for air in airs[1:] if _is_named(air, top_keys)), airs[0])


def _is_named(air: ScenarioAir, top_keys: Container[str]) -> bool:
    return any(key in top_keys for key in (air.name, *air.other_marks))


def load_for(
    air: ScenarioAir, source: Source, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Load a scenario whose air is known already."""
    return air.resolve(*read_settings([air], source, overrides)[1:])


def with_overrides(scenario: AnyScenario, overrides: Mapping[str, Any]) -> AnyScenario:
    return cast(AnyScenario, load_for(scenario.air, scenario, overrides))


def read_settings(
    airs: Sequence[AnyAir], source: Source, overrides: Mapping[str, Any] | None
) -> tuple[AnyAir, str, Settings, list[str]]:
    """The air, the scenario's name, its valid keys, and warnings about its file."""
    if not isinstance(overrides or {}, Mapping):
        raise InputError("overrides must be a dict, such as {'traffic.rate': 0.1}")
    warnings: list[str] = []
    file, data = None, dict[str, Any]()
    if isinstance(source, Scenario):
        name, data = source.name, source.settings.model_dump(exclude_unset=True)
    elif isinstance(source, Mapping):
        name, data = "scenario", dict(source)
    else:
        file = _find(os.fspath(source))
        with text_files.reading(file):
            name, data = file.stem, _read(file, warnings)
    chosen = {keys.spelled_path(key) for key in overrides or {}}
    tables = {keys.spelled_path(str(key)).partition(".")[0] for key in (*data, *chosen)}
    air = choose_air(airs, tables)
    if file and file.parent == BUILT_IN_FOLDER:
        if _is_named(air, tables):  # as in: run --set nodes.count=20
            file, name, data = None, air.name, {}
        elif "channel.measurements" in chosen:
            data["channel"].pop("interference", None)  # all that was measured counts
    try:
        with _naming_other_airs(air, airs):
            data = data if isinstance(source, Scenario) else keys.normalise(data, air.settings)
    except (InputError, RecursionError) as error:
        cause = "nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(f"{file}: {cause}" if file else str(cause)) from None
    if file:
        anchor_paths(data, file.absolute().parent, air.settings)
    for key, value in (overrides or {}).items():
        with _naming_other_airs(air, airs):
            keys.override(data, key, value, air.settings)
    anchor_paths(data, Path.cwd(), air.settings)
    try:
        settings = keys.validate(data, air.settings)
    except InputError as error:
        overridden = any(str(error).startswith(key.lower()) for key in overrides or {})
        raise InputError(f"{file}: {error}" if file and not overridden else str(error)) from None
    return air, name, settings, warnings


@contextlib.contextmanager
def _naming_other_airs(air: ScenarioAir, airs: Sequence[ScenarioAir]) -> Iterator[None]:
    try:
        yield
    except keys.UnknownKeyError as error:
        for other in (each for each in airs if keys.has_key(each.settings, error.key)):
            if other is not air:
                table = f"has [{air.name}]" if other is airs[0] else f"has no [{other.name}]"
                raise InputError(
                    f"the key '{error.key}' is for {other.name}, and this scenario {table}; "
                    + air.counterparts.get(error.key.rpartition(".")[2].lower(), error.hint)
                ) from None
        raise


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


def _read(file: Path, warnings: list[str]) -> dict[str, Any]:
    if file.suffix.lower() == ".csc":
        return {"test": {"file": file.name}}
    text = text_files.decode(text_files.read_bytes(file), str(file), warnings)
    data = parse_toml(text, file)
    if isinstance(version := data.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(f"{file}: format_version {version} needs a newer spatial-csma")
    if not data:
        warnings.append(f"{file} sets no key, so every default applies")
    return data


def anchor_paths(data: dict[str, Any], folder: Path, schema: type[Settings]) -> None:
    """Make the paths in `data` absolute, so that they no longer depend on `folder`."""
    for name, key in (dotted.split(".") for dotted in (*schema.file_keys, *_TEST_FILE_KEYS)):
        file = data[name].get(key) if isinstance(data.get(name), dict) else None
        if isinstance(file, str) and file and (key, file) != ("mobility", RANDOM_WAYPOINT):
            data[name][key] = _anchored(file, folder)
    for table in keys.tables_with("policy", data):
        if _names_a_file(policy := table["policy"], table, folder):
            table["policy"] = _anchored(policy, folder)
        elif ":" not in policy:
            table["policy"] = policy.strip().lower()
    for table in keys.tables_with("firmware", data):
        table["firmware"] = table["firmware"] and _anchored(table["firmware"], folder)
    build = data.get("firmware")
    for key in ("sources", "include"):
        if isinstance(build, dict) and isinstance(names := build.get(key), list):
            build[key] = [_anchored(x, folder) if x and isinstance(x, str) else x for x in names]
    for table in keys.tables_with("command", data, list):
        if isinstance(directory := table.get("directory", ""), str):
            table["directory"] = _anchored(directory, folder)


def _names_a_file(policy: str, table: dict[str, Any], folder: Path) -> bool:
    """A command's or a device's policy may be any name, even one that ends like a C file's."""
    if is_c(policy) and (table.get("command") or table.get("device")):
        return os.path.isfile(_anchored(policy, folder))  # noqa: PTH113 (it takes any text)
    return names_a_file(policy)


def _anchored(path: str, folder: Path) -> str:
    return str(folder / os.path.expanduser(path))  # noqa: PTH111 (it leaves "~x" alone)
