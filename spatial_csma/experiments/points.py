"""One run of many: packed so that any process on any host can run it, and reduced to a row."""

import tempfile
from pathlib import Path
from typing import Any

from air_interface.errors import InputError, RunError
from spatial_csma.experiments.captured_output import keeping_prints
from spatial_csma.running import summarise
from spatial_csma.scenario.loading import load_scenario
from spatial_csma.slotted import kernel
from spatial_csma.slotted.scenario.model import Scenario
from spatial_csma.slotted.scenario.saving import SCENARIO_FILE, save_scenario, write_files
from spatial_csma.slotted.summary.window import measured_slots

Bundle = dict[str, bytes]
"""The files of a resolved scenario, by name."""
Outcome = dict[str, Any]

KEEP_TRACE = ""
"""A bundle with this entry gets the run's folder back, as its outcome's `files`."""
NOTE = "note."
ENERGY_MEASURES = ("duty_cycle", "energy_mj", "radio_on_ms_per_packet", "mj_per_packet")
_COUNTS = ("arrived", "delivered", "sent", "acked")
_SLOTS_FOR_A_VERDICT = 1000
_SATURATED_SHARE = 0.01


def pack(scenario: Scenario) -> Bundle:
    with tempfile.TemporaryDirectory(prefix="spatial-csma-") as folder:
        save_scenario(scenario, Path(folder))
        return _files_in(Path(folder), scenario)


def _files_in(folder: Path, scenario: Scenario) -> Bundle:
    """A site's files may be large, so all points share the scenario's copy."""
    held = {file.stored_as: file.data for file in scenario.site_files.values()}
    files = filter(Path.is_file, sorted(folder.rglob("*")))
    names = (path.relative_to(folder).as_posix() for path in files)
    return {name: held.get(name) or (folder / name).read_bytes() for name in names}


def fastest_runtime(scenario: Scenario) -> str:
    if scenario.settings.timing.mode == "realtime" or scenario.external_agents:
        return "processes"
    return "inproc" if kernel.objection(scenario) else "kernel"


def run_point(bundle: Bundle) -> Outcome:
    """A failure is an outcome too, with the key `error`."""
    with tempfile.TemporaryDirectory(prefix="spatial-csma-") as scratch, keeping_prints() as prints:
        folder = Path(scratch)
        write_files(
            {name: content for name, content in bundle.items() if name != KEEP_TRACE}, folder
        )
        stored_in = folder if KEEP_TRACE in bundle else None
        try:
            scenario = load_scenario(folder / SCENARIO_FILE)
            outcome = _outcome(summarise(scenario, fastest_runtime(scenario), stored_in))
            outcome |= {"files": _files_in(folder, scenario)} if stored_in else {}
        except (InputError, RunError, MemoryError) as error:
            outcome = {"error": str(error) or "out of memory"}
        return outcome | ({"prints": prints.getvalue()} if prints.tell() else {})


def _outcome(summary: dict[str, Any]) -> Outcome:
    control, slots = summary["control"], measured_slots(summary)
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
        **{key: summary[key] for key in ("digest", "version")},
        **{key: summary[key] for key in _COUNTS},
        **{NOTE + name: mean for name, mean in summary.get("notes", {}).items()},
        "timeline": summary["timeline"],
        "per_link": list(map(_link_row, summary["per_link"])),
    }


def _link_row(link: dict[str, Any]) -> Outcome:
    return {
        "link": link["id"],
        **{key: link[key] for key in ("throughput", "mean_queue", *_COUNTS)},
        "mean_delay": link["delay"]["mean"],
        "p95_delay": link["delay"]["p95"],
        "dropped": sum(link["dropped"].values()),
        **{key: link[key] for key in ["throughput_kbit_s"] if key in link},
        **{key: link["energy"][key] for key in ENERGY_MEASURES if "energy" in link},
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
