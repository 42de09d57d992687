"""The one place where an air is chosen. A new one is a package with an `Air`, and a line here."""

import os
from collections.abc import Mapping
from typing import Any

from spatial_csma.air import Air
from spatial_csma.nodes.air import NodeAir
from spatial_csma.results.result import Result
from spatial_csma.scenario.loading import Source, read_settings
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.schema import Settings
from spatial_csma.slotted.air import SlottedAir

AIRS: tuple[Air, ...] = (SlottedAir(), NodeAir())


def load_scenario(source: Source = "paper", overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Build a scenario, or raise InputError.

    `source` is a built-in name, a TOML file, a dict shaped like one, or another Scenario.
    `overrides` maps dotted keys to values, as `--set` does.
    """
    air, name, settings, warnings = load_settings(source, overrides)
    return air.resolve(name, settings, warnings)


def load_settings(
    source: Source, overrides: Mapping[str, Any] | None
) -> tuple[Air, str, Settings, list[str]]:
    return read_settings(AIRS, source, overrides)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a run's folder, even while the run goes on or after it was killed."""
    from spatial_csma.results.opening import open_result

    return open_result(AIRS, path)
