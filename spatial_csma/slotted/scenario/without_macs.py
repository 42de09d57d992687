"""A scenario whose capacity is wanted. No MAC runs, so none is a reason to refuse or to warn."""

from collections.abc import Mapping, Sequence
from typing import Any

from spatial_csma.scenario.loading import Source, read_settings
from spatial_csma.scenario.model import Scenario, ScenarioAir
from spatial_csma.slotted.scenario.built_in_macs import NEEDS_NOTHING
from spatial_csma.slotted.scenario.model import LinkScenario, of_links
from spatial_csma.slotted.scenario.schema import LinkSettings, MacSettings


def without_macs(
    airs: Sequence[ScenarioAir], source: Source, overrides: Mapping[str, Any]
) -> LinkScenario:
    if isinstance(source, Scenario) and not overrides:
        return of_links(source, "capacity")
    air, name, settings, notes = read_settings(airs, source, overrides)
    if isinstance(settings, LinkSettings):
        settings = settings.model_copy(
            update={"mac": MacSettings(policy=NEEDS_NOTHING), "agent": []}
        )
        if settings.traffic.packets_per_s is not None and settings.radio:
            notes.append(
                "with no MAC, `offered` takes traffic.packets_per_s in slots of no mini-slot"
            )
    return of_links(air.resolve(name, settings, notes), "capacity")
