"""One run of many: packed so that any process on any host can run it, and reduced to a row."""

import tempfile
from pathlib import Path
from typing import Any

from air_interface.errors import InputError, RunError
from spatial_csma.running import summarise
from spatial_csma.runtimes import kernel
from spatial_csma.scenario.loading import load_scenario
from spatial_csma.scenario.model import Scenario
from spatial_csma.scenario.saving import SCENARIO_FILE, save_scenario

Bundle = dict[str, bytes]
"""The files of a resolved scenario, by name."""
Outcome = dict[str, Any]

ENERGY_MEASURES = ("duty_cycle", "energy_mj", "radio_on_ms_per_packet", "mj_per_packet")
_SLOTS_FOR_A_VERDICT = 1000
_SATURATED_SHARE = 0.01


def pack(scenario: Scenario) -> Bundle:
    with tempfile.TemporaryDirectory(prefix="spatial-csma-") as folder:
        save_scenario(scenario, Path(folder))
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}


def fastest_runtime(scenario: Scenario) -> str:
    if scenario.settings.timing.mode == "realtime" or scenario.external_agents:
        return "processes"
    return "inproc" if kernel.objection(scenario) else "kernel"


def run_point(bundle: Bundle) -> Outcome:
    """A failure is an outcome too, with the key `error`."""
    with tempfile.TemporaryDirectory(prefix="spatial-csma-") as folder:
        for name, content in bundle.items():
            Path(folder, name).write_bytes(content)
        try:
            scenario = load_scenario(Path(folder, SCENARIO_FILE))
            return _outcome(summarise(scenario, fastest_runtime(scenario)))
        except (InputError, RunError, MemoryError) as error:
            return {"error": str(error) or "out of memory"}


def _outcome(summary: dict[str, Any]) -> Outcome:
    control, slots = summary["control"], summary["slots"]
    frames = sum(control["broadcasts"].values()) + control["questions"] + control["replies"]
    return {
        **{key: summary[key] for key in ("runtime", "links", "slots", "throughput", "mean_queue")},
        "mean_delay": summary["delay"]["mean"],
        "p95_delay": summary["delay"]["p95"],
        "dropped": sum(summary["dropped"].values()),
        "mini_slots": control["mini_slots"],
        "control_frames_per_slot": frames / slots,
        **_in_engineers_units(summary["airtime"]),
        **{key: summary["energy"][key] for key in ENERGY_MEASURES if summary["energy"]},
        "verdict": verdict(summary),
        "violations": sum(summary["violation_counts"].values()),
        "digest": summary["digest"],
        "timeline": summary["timeline"],
    }


def _in_engineers_units(airtime: dict[str, Any] | None) -> Outcome:
    if airtime is None:
        return {}
    return {
        **{key: airtime[key] for key in ("slot_ms", "control_share", "throughput_kbit_s")},
        "mean_delay_ms": airtime["delay_ms"]["mean"],
        "p95_delay_ms": airtime["delay_ms"]["p95"],
        "airtime_note": airtime["note"],
    }


def verdict(summary: dict[str, Any]) -> str:
    """Unstable if any link's queue keeps growing, or its finite buffer keeps overflowing."""
    if summary["slots"] < _SLOTS_FOR_A_VERDICT:
        return "too short"
    growing = any(warning["kind"] == "growing-queue" for warning in summary["warnings"])
    saturated = any(
        link["dropped"].get("overflow", 0) > _SATURATED_SHARE * link["arrived"]
        for link in summary["per_link"]
    )
    return "unstable" if growing or saturated else "stable"
