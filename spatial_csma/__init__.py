"""The experimenter's side. The names in `__all__` are the public Python API."""

import importlib
from typing import TYPE_CHECKING, Any

from air_interface.errors import InputError, RunError

if TYPE_CHECKING:
    from spatial_csma.airs import load_result, load_scenario
    from spatial_csma.api import capacity, run, sweep
    from spatial_csma.experiments.sweep.tables import Sweep
    from spatial_csma.results.result import Result
    from spatial_csma.scenario.model import Scenario

__all__ = [
    "InputError",
    "Result",
    "RunError",
    "Scenario",
    "Sweep",
    "capacity",
    "load_result",
    "load_scenario",
    "run",
    "sweep",
]

# Imported on first use, so that `spatial-csma --help` and `agent` load no heavy library.
_HOMES = {
    "Result": "results.result",
    "load_result": "airs",
    "run": "api",
    "sweep": "api",
    "capacity": "api",
    "Sweep": "experiments.sweep.tables",
    "load_scenario": "airs",
    "Scenario": "scenario.model",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
