"""The one place where an air is chosen. A new one is a package with an `Air`, and a line here."""

import os
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from air_interface.errors import InputError
from spatial_csma.air import Air
from spatial_csma.nodes.air import NodeAir
from spatial_csma.nodes.scenario.schema import NodeSettings
from spatial_csma.nodes.scenario.test_keys import TestSettings
from spatial_csma.results.result import Result
from spatial_csma.scenario.loading import Source, read_settings
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.schema import Settings
from spatial_csma.slotted.air import SlottedAir

if TYPE_CHECKING:
    from spatial_csma.nodes.scenario.model import NodeScenario


class _NodesWithTests(NodeAir):
    def resolve(self, name: str, settings: NodeSettings, warnings: list[str]) -> "NodeScenario":
        if not _has_test(settings):
            return super().resolve(name, settings, warnings)
        from spatial_csma.cooja.loading import with_judge

        return with_judge(super().resolve(name, settings, warnings))


AIRS: tuple[Air, ...] = (SlottedAir(), _NodesWithTests())
_NO_TEST = TestSettings()


def load_scenario(source: Source = "paper", overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Build a scenario, or raise InputError.

    `source` is a built-in name, a TOML file, a dict shaped like one, a Cooja test (.csc), or
    another Scenario. Loading a Cooja test runs its build commands.
    `overrides` maps dotted keys to values, as `--set` does.
    """
    air, name, settings, warnings = _built_settings(source, overrides)
    return air.resolve(name, settings, warnings)


def load_settings(
    source: Source, overrides: Mapping[str, Any] | None
) -> tuple[Air, str, Settings, list[str]]:
    """The keys without a test's script, for a caller that drives the run itself."""
    air, name, settings, warnings = _built_settings(source, overrides)
    if isinstance(settings, NodeSettings) and settings.test != _NO_TEST:
        settings = settings.model_copy(update={"test": _NO_TEST})
    return air, name, settings, warnings


def _built_settings(
    source: Source, overrides: Mapping[str, Any] | None
) -> tuple[Air, str, Settings, list[str]]:
    """A stored run is loaded by its air alone, and so never comes to a test's build commands."""
    air, name, settings, warnings = read_settings(AIRS, source, overrides)
    is_new = not isinstance(source, Scenario)
    if is_new and isinstance(settings, NodeSettings) and _has_test(settings):
        from spatial_csma.cooja.loading import built_keys

        settings = read_settings([air], built_keys(settings, warnings), None)[2]
    return air, name, settings, warnings


def _has_test(settings: NodeSettings) -> bool:
    if settings.test != _NO_TEST and sys.platform != "linux":
        raise InputError("Cooja's tests need Linux, as Contiki-NG's motes do")
    return settings.test != _NO_TEST


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a run's folder, even while the run goes on or after it was killed."""
    from spatial_csma.results.opening import open_result

    return open_result(AIRS, path)
