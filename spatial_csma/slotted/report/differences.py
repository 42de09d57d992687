"""The inputs in which runs differ, under the keys that `--set` takes where there is one."""

from typing import Any

from air_interface.wording import counted
from channel_emulator.geometry import Floats, Indices
from spatial_csma.report.differences import checksum, file_checksums, flat, those_that_differ
from spatial_csma.results.result import Result
from spatial_csma.scenario.policies import point_to_copies
from spatial_csma.scenario.schema import RANDOM_WAYPOINT, WAYPOINT_KEYS
from spatial_csma.slotted.scenario.model import LinkScenario
from spatial_csma.slotted.stored_run import scenario_of


def settings_that_differ(results: list[Result]) -> dict[str, list[Any]]:
    scenarios = [scenario_of(result) for result in results]
    inputs = [
        {"version": result.summary["version"]} | _keys(scenario) | _files(scenario) | rates
        for result, scenario, rates in zip(results, scenarios, _rates(scenarios), strict=True)
    ]
    return those_that_differ(inputs)


def _keys(scenario: LinkScenario) -> dict[str, Any]:
    data = scenario.to_dict()
    del data["traffic"]["rate"]
    data["layout"] = counted(scenario.world.links, "link")
    point_to_copies(data, scenario.policy_files)
    for table in (*data["agent"], *data["fault"]):
        if "links" in table:
            table["links"] = [str(link) for link in table["links"]]
    data["channel"].pop("measurements", None)  # compared by content
    data["traffic"].pop("file", None)
    data["layout.wrap"] = scenario.settings.layout.wrap
    if scenario.settings.layout.mobility == RANDOM_WAYPOINT:
        data |= flat(scenario.settings.layout.model_dump(include=WAYPOINT_KEYS), "layout.")
    for name in ("agent", "fault"):
        data[name] = dict(enumerate(data[name], 1))
    return flat(data)


def _files(scenario: LinkScenario) -> dict[str, str | None]:
    layout = scenario.world.layout
    return {
        "layout: ids": checksum("\n".join(layout.ids).encode()),
        "layout: positions": _checksum_of(layout.positions),
        "layout: receivers": _checksum_of(layout.receivers),
        "layout: nodes": checksum(repr(layout.ends).encode()) if layout.ends else None,
        "layout: powers": _checksum_of(layout.powers_dbm),
        "layout: channels": _checksum_of(layout.channels),
        **file_checksums(scenario),
    }


def _rates(scenarios: list[LinkScenario]) -> list[dict[str, Any]]:
    """Lists go link by link where the links are the same: a long one would hide its change."""
    timed = [scenario.settings.traffic.packets_per_s is not None for scenario in scenarios]
    if any(timed):  # that key differs by itself, and its rate is known only once the run begins
        by_slot = [each for each, is_timed in zip(scenarios, timed, strict=True) if not is_timed]
        others = iter(_rates(by_slot) if by_slot else ())
        return [{} if is_timed else next(others) for is_timed in timed]
    ids = scenarios[0].link_ids
    rates = [scenario.world.rates for scenario in scenarios]
    if all(rate.min() == rate.max() for rate in rates):
        return [{"traffic.rate": float(rate[0])} for rate in rates]
    if all(scenario.link_ids == ids for scenario in scenarios):
        keys = [f"traffic.rate of link {link}" for link in ids]
        return [dict(zip(keys, rate.tolist(), strict=True)) for rate in rates]
    return [{"traffic.rate": f"mean {rate.mean():g}, {_checksum_of(rate)}"} for rate in rates]


def _checksum_of(numbers: Floats | Indices | None) -> str | None:
    return None if numbers is None else checksum((numbers + 0.0).tobytes())  # -0.0 is 0.0
