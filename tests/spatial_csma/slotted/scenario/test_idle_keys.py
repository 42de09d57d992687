"""What is said to have no effect leaves the digest as it is."""

import re
from functools import reduce
from random import Random

from spatial_csma import load_scenario
from spatial_csma.running import summarise
from spatial_csma.slotted.scenario.advice import idle_keys
from tests.support.simulation import policy_file
from tests.support.sites import LEVELS, written

# Far from the defaults, so that one that did count would show within a few slots.
OTHER_VALUES = {
    "layout.density": 5.0,
    "layout.seed": 77,
    "layout.coincident": "spread",
    "layout.speed": [40.0, 50.0],
    "layout.pause_s": 9.0,
    "layout.scale": 0.01,
    "channel.rician_k": 60.0,
    "channel.nakagami_m": 0.5,
    "channel.measured_at_dbm": 25.0,
    "channel.follow_time": True,
    "channel.link_distance": 9.0,
    "channel.shadowing_db": 20.0,
    "channel.knowledge_delay_slots": 30,
    "channel.coherence_slots": 20,
    "channel.control_threshold_db": 70.0,
    "channel.snr_db": 3.0,
    "channel.close_in_radius": 0.1,
    "radio.frequency_mhz": 60_000.0,
    "radio.busy_dbm": -10.0,
    "radio.mini_slot_us": 9000.0,
    "radio.header_us": 9000.0,
    "radio.ack_us": 9000.0,
    "radio.guard_us": 9000.0,
    "radio.control_header_us": 9000.0,
    "radio.sending_mw": 1.0,
    "radio.listening_mw": 1.0,
    "timing.slot_ms": 7.0,
    "traffic.model": "periodic",
    "traffic.rate": 0.05,
    "traffic.packets_per_s": 1.0,
    "traffic.burst_length": 2.0,
    "mac.updates": "single",
    "mac.weight": "loglog",
    "mac.window": 2,
    "mac.access": 0.05,
    "mac.activation_cost": 9.0,
    "mac.params.unread": 3,
    "warm_up": 99,
}
# Whether these count is known only once the files are read.
TRIED_ALWAYS = ("layout.scale", "channel.measured_at_dbm", "channel.follow_time", "warm_up")
FAULTS = [
    {"kind": "surge", "factor": 0.0},
    {"kind": "distance-error", "factor": 50.0},
    {"kind": "discovery-error", "miss": 1.0},
    {"kind": "delay-weights", "delay": 9},
]
SEES_ALL = """
    async def control_slot(self, radio):
        told = getattr(radio.channel, "link_distance", 1) if radio.busy_dbm is None else 1
        radio.decide(radio.random() < told % 1)
"""


def loaded(keys):
    """As from a file, since an override of `traffic.rate` would remove `packets_per_s`."""
    data = {}
    for key, value in keys.items():
        *tables, name = key.split(".")
        reduce(lambda table, part: table.setdefault(part, {}), tables, data)[name] = value
    return load_scenario(data)


def sites():
    def levels(name, header, tail=""):
        rows = "".join(f"{one},{other},{level}{tail}\n" for (one, other), level in LEVELS.items())
        return {"channel.measurements": written(name, f"{header}\n{rows}")}

    named = written("named.csv", "tx,rx,x,y\na,b,0,0\nc,d,9,0\ne,f,0,9\n")
    jammer = {"kind": "jammer", "position": [10.0, 0.0]}
    drawn = {"layout.links": 4, "layout.density": 0.5}
    placed = {"layout.file": written("places.csv", "x,y\n0,0\n1.5,0\n0,2\n")}
    return [
        drawn,
        placed,
        drawn | {"layout.mobility": "random-waypoint", "radio.preset": "802.15.4"},
        placed | {"radio.tx_power_dbm": -30.0},
        {"layout.mobility": written("walk.dat", "0 0 0 0\n1 0 1 0\n1 1 9 9\n")},
        levels("rssi.csv", "src,dst,rssi") | {"radio.preset": "802.15.4"},
        levels("rssi.csv", "src,dst,rssi") | {"layout.file": named, "fault": [jammer]},
        levels("gains.csv", "src,dst,gain"),
        levels("ratios.csv", "src,dst,gain,pdr", ",0.6"),
    ]


def drawn_keys(chance, site):
    policies = ["spatial-csma", "q-csma", "aloha", "greedy", "sensing", policy_file(SEES_ALL)]
    traffic = [
        {"traffic.rate": 0.7},
        {"traffic.model": "bursty", "traffic.rate": 0.7},
        {"traffic.model": "saturated"},
        {"traffic.packets_per_s": 9.0},
        {"traffic.file": written("arrivals.csv", "slot,link,packets\n")},
    ]
    keys = (
        site
        | chance.choice(traffic)
        | {
            "seed": chance.randrange(1000),
            "slots": 25,
            "mac.policy": chance.choice(policies),
            "mac.weight": "log1p",
            "channel.fading": chance.choice(["rayleigh", "rician", "nakagami", "none"]),
            "channel.control": chance.choice(["ideal", "faded"]),
        }
    )
    if keys["mac.policy"] == "sensing":
        keys |= {"channel.knowledge": "none", "mac.params.mini_slots": 4}
    if "traffic.file" in keys:
        ids = loaded(site).link_ids
        written("arrivals.csv", "slot,link,packets\n" + "".join(f"1,{id_},9\n" for id_ in ids))
    return keys


def said_to_be_idle(keys):
    notes = loaded(keys).warnings
    return {found[1] for note in notes if (found := re.match(r"(\S+) has no effect", note))}


def test_a_key_or_fault_that_is_said_to_have_no_effect_has_none():
    chance, covered = Random(1), set()
    for site in 6 * sites():
        keys = drawn_keys(chance, site)
        scenario = loaded(keys)
        idle = {key: OTHER_VALUES[key] for key in idle_keys(scenario.settings)}
        for key in (*TRIED_ALWAYS, "mac.params.unread"):
            if key in said_to_be_idle(keys | {key: OTHER_VALUES[key]}):
                idle[key] = OTHER_VALUES[key]
        own = keys.get("fault", [])
        said = said_to_be_idle(keys | {"fault": own + FAULTS})
        faults = [one for n, one in enumerate(FAULTS, len(own) + 1) if f"fault[{n}]" in said]
        changed = loaded(keys | idle | {"fault": own + faults})
        assert summarise(changed)["digest"] == summarise(scenario)["digest"], (keys, idle, faults)
        covered |= idle.keys() | {fault["kind"] for fault in faults}
    assert covered == OTHER_VALUES.keys() | {fault["kind"] for fault in FAULTS}
