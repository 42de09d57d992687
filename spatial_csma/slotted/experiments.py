"""What sweeps and `chaos` need to know of links."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from air_interface.errors import InputError
from air_interface.wording import counted
from channel_emulator.slotted.faults.kinds import KINDS
from spatial_csma.air import Caveat, Experiments, FaultKeys, Load, TimeKeys
from spatial_csma.results.figures import Outcome
from spatial_csma.slotted import kernel
from spatial_csma.slotted.diagnosis.health import MIN_SLOTS
from spatial_csma.slotted.results.summary import describe_coverage
from spatial_csma.slotted.scenario.advice import idle_keys
from spatial_csma.slotted.scenario.model import LinkScenario
from spatial_csma.slotted.scenario.schema import LinkSettings

_EQUAL_SLOTS = 1.01  # slots whose lengths differ by less than this factor count as equal


class LinkExperiments(Experiments):
    kinds = KINDS
    times = TimeKeys("at", "until", "slots", "warm_up", ticks=1)
    time_axis = "Time (slots)"
    key_axes = MappingProxyType(
        {
            "traffic.rate": "Offered load per link (packets per slot)",
            "traffic.packets_per_s": "Offered load per link (packets per second)",
        }
    )
    slot_load_key = "traffic.rate"
    caveat = Caveat("airtime_note", "In ms, kbit/s and mJ")

    def fit_to_site(
        self, scenario: LinkScenario, fault: FaultKeys, members: list[str]
    ) -> FaultKeys:
        """A random position becomes an offset from a link. With no map, the links are named."""
        if (offset := fault.pop("position", None)) is None:
            return fault
        if (positions := scenario.world.site.positions) is None:
            return fault | {"links": members}
        x, y, z = positions[scenario.world.numbers[members[0]]].tolist()
        return fault | {"position": [round(x + offset[0], 2), round(y + offset[1], 2), z]}

    def check_warnings_can_fail(self, scenario: LinkScenario) -> None:
        if scenario.settings.slots < MIN_SLOTS:
            raise InputError(
                f"--fail-on needs at least {MIN_SLOTS} slots, or a queue cannot be judged"
            )

    def describe_length(self, length: int) -> str:
        return counted(length, "slot")

    def fastest_runtime(self, scenario: LinkScenario) -> str:
        usual = super().fastest_runtime(scenario)
        return usual if usual != "inproc" or kernel.objection(scenario) else "kernel"

    def describe_coverage(self, keys: Mapping[str, Any]) -> str:
        return describe_coverage(keys["slots"], keys.get("warm_up"))

    def load(self, scenario: LinkScenario) -> Load:
        traffic = scenario.settings.traffic
        value = getattr(traffic, traffic.rate_name)
        if not (traffic.has_rate and scenario.world.rates.any()):
            raise InputError("it needs traffic with a rate above 0, not listed or saturated")
        key, most = f"traffic.{traffic.rate_name}", traffic.highest_rate
        if traffic.packets_per_s is None:
            return Load(key, value, most)
        return Load(key, value, math.inf, most_per_slot=most)

    def unequal_load(self, traffic: Mapping[str, Any], means: Sequence[Outcome]) -> str | None:
        if "packets_per_s" in traffic or (
            traffic["model"] == "saturated" and "file" not in traffic
        ):
            return None
        timed = [row for row in means if row.get("slot_ms") and row.get("offered_kbit_s")]
        timed.sort(key=lambda row: row["slot_ms"])
        if not timed or timed[-1]["slot_ms"] < _EQUAL_SLOTS * timed[0]["slot_ms"]:
            return None
        short, long = timed[0], timed[-1]
        return (
            f"traffic is given per slot, and slots last from {short['slot_ms']:.3g} to "
            f"{long['slot_ms']:.3g} ms, so a link is offered {short['offered_kbit_s']:.3g} kbit/s "
            f"in one and {long['offered_kbit_s']:.3g} in the other; set traffic.packets_per_s"
        )

    def idle_keys(self, settings: LinkSettings) -> dict[str, str]:
        return idle_keys(settings)

    def keys_for_random_layouts(
        self, settings: LinkSettings, varied: Mapping[str, Any]
    ) -> dict[str, Any]:
        layout = settings.layout
        if layout.file or "layout.file" in varied:
            raise InputError("--layouts draws random layouts, so it does not go with layout.file")
        return {} if layout.links or layout.side else {"layout.side": 13}  # the paper's process
