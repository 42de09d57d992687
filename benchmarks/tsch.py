"""Collection under TSCH on a measured site, and beside TSCH-Sim. A miss exits with 1.

python -m benchmarks.tsch grenoble.k7.gz [FOLDER_OF_TSCH_SIM]
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measures import Figures
from benchmarks.sections import print_medians
from spatial_csma import load_scenario
from spatial_csma.running import summarise

SINKS, CHANNELS = ("5", "17", "29", "43"), range(11, 27)
_DURATION_S = 3600
_JAMMER = {"kind": "jammer", "at_s": 1800, "power_dbm": -50, "channels": [11, 12, 13, 14]}


def collection(site: str, **keys: Any) -> Any:
    scenario = {
        "duration_s": _DURATION_S,
        "warm_up_s": _DURATION_S / 2,
        "nodes": {"sink": "0", "drift_ppm": 40},
        "channel": {"measurements": site},
        "radio": {"payload_bytes": 50},
        "traffic": {"interval_s": 60},
        "mac": {"policy": "tsch"},
        "routing": {"policy": "collect"},
    }
    return load_scenario(scenario, keys)


def _summary(site: str, keys: dict[str, Any]) -> dict[str, Any]:
    return summarise(collection(site, **keys))


def print_delivery(site: str) -> bool:
    standard = {"mac.params.guard_us": 2200, "mac.params.slotframe": 19}
    runs = {f"sink {sink}": {"nodes.sink": sink} for sink in ("0", *SINKS)}
    held_to_targets = len(runs)
    runs |= {
        "the standard's guard time": standard,
        "minimal schedule": {"mac.params.schedule": "minimal"},
        "four channels jammed": {"fault": [_JAMMER]},
        "the same, csma-ca": {"fault": [_JAMMER], "mac.policy": "csma-ca"},
    }
    jobs = [keys | {"seed": seed} for keys, seed in product(runs.values(), (11, 12))]
    with ProcessPoolExecutor() as pool:
        summaries = list(pool.map(_summary, [site] * len(jobs), jobs))
    print(f"{'the worse of two seeds':<28}delivered  delay (s)  duty cycle")
    met = True
    for number, name in enumerate(runs):
        both = summaries[2 * number : 2 * number + 2]
        delivered = min(each["delivery_ratio"] for each in both)
        delay_s = max(each["delay_ms"]["mean"] or np.nan for each in both) / 1000
        duty = max(each["duty_cycle"] for each in both)
        missed = number < held_to_targets and (delivered < 0.99 or delay_s > 1.5 or duty > 0.02)
        print(f"{name:<28}{delivered:9.4f}{delay_s:11.2f}{duty:12.4f}{'  MISSED' * missed}")
        met &= not missed
    return met


def _config_of_tsch_sim(site: str, folder: str) -> dict[str, Any]:
    """With each pair's mean level, and its delivery ratio on each channel."""
    world = collection(site).world
    nodes, connections = np.arange(len(world.ids)), []
    for sender in nodes.tolist():
        rows = [(np.full_like(nodes, sender), nodes, channel, 0.0) for channel in CHANNELS]
        ratios = np.array([world.paths.ratios(*row) for row in rows])
        gains = np.array([world.paths.gains(*row) for row in rows])
        for hearer in np.flatnonzero((ratios * gains).any(axis=0)).tolist():
            heard = gains[:, hearer][gains[:, hearer] > 0]
            connections.append(
                {
                    "FROM_ID": sender + 1,
                    "TO_ID": hearer + 1,
                    "LINK_MODEL": "Fixed",
                    "LINK_QUALITY": dict(zip(CHANNELS, ratios[:, hearer].tolist(), strict=True)),
                    "RSSI": 10 * np.log10(heard).mean() - world.first_metre_db,
                }
            )
    packets = {"APP_PACKET_PERIOD_SEC": 60, "APP_PACKET_SIZE": 50, "TO_ID": 1}
    return {
        "SIMULATION_DURATION_SEC": _DURATION_S,
        "APP_WARMUP_PERIOD_SEC": _DURATION_S / 2,
        "MAC_HOPPING_SEQUENCE": "TSCH_HOPPING_SEQUENCE_16_16",
        "NODE_TYPES": [
            {"NAME": "node", "START_ID": 1, "COUNT": len(nodes), "APP_PACKETS": packets}
        ],
        "CONNECTIONS": connections,
        "RESULTS_DIR": folder,
        "WEB_ENABLED": False,
        "LOG_LEVELS": dict.fromkeys(("App", "Node", "TSCH", "RPL", "Link"), 1),
    }


def _time_tsch_sim(site: str, checkout: str) -> tuple[float, float]:
    """Its processor time, and the share that it delivered."""
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "site.json")
        config.write_text(json.dumps(_config_of_tsch_sim(site, folder)))
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(
            ["node", "source/main.mjs", config], cwd=checkout, check=True, capture_output=True
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        (figures,) = json.loads(Path(folder, "stats.json").read_text()).values()
    delivered = figures["global-stats"]["e2e-delivery"][0]["value"] / 100
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, delivered


def speed() -> Figures:
    site, checkout = sys.argv[1:]
    scenario, began = collection(site), time.process_time()
    summarise(scenario)
    ours_s = time.process_time() - began
    theirs_s, delivered = _time_tsch_sim(site, checkout)
    yield "times real time", _DURATION_S / ours_s, ""
    yield "TSCH-Sim: times real time", _DURATION_S / theirs_s, ""
    yield "TSCH-Sim: delivered", delivered, ""
    yield "our speed / TSCH-Sim's", theirs_s / ours_s, "at least 0.5"


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    sys.exit(not (print_medians(speed) if sys.argv[2:] else print_delivery(sys.argv[1])))
