"""Short scenarios that between them use every key of 9d75f28. Each is a dict of overrides."""

from pathlib import Path

INPUTS = Path(__file__).with_name("inputs")
WHOLE_RADIO = f"{INPUTS}/whole_radio.py:WholeRadio"

# Crowded and busy, so that a few slots are enough for every key to change the trace.
BASE = {
    "slots": 120,
    "layout": {"links": 7, "density": 0.25, "seed": 3},
    "traffic": {"rate": 0.4},
}
_LARGE = {"layout.density": 0.1, "slots": 10}


def _file(name):
    return {"layout.file": str(INPUTS / name)}


def _fault(kind, links=None, **keys):
    return {"kind": kind, "at": 20, "until": 90, **keys} | ({"links": links} if links else {})


WITHOUT_FAULTS = {
    "base": {},
    "seed-0": {"seed": 0},
    "seed-2^53": {"seed": 2**53},
    "seed-2^53+1": {"seed": 2**53 + 1},
    "seed-largest": {"seed": 2**63 - 1, "layout.seed": 2**63 - 2},
    "single-updates": {"mac.updates": "single"},
    "weight-loglog": {"mac.weight": "loglog"},
    "weight-log1p": {"mac.weight": "log1p"},
    "window": {"mac.window": 3},
    "access": {"mac.access": 1.0},
    "q-csma": {"mac.policy": "q-csma"},
    "q-csma-single": {"mac.policy": "q-csma", "mac.updates": "single"},
    "q-csma-keys": {
        "mac": {"policy": "q-csma", "weight": "log1p", "window": 5, "access": 0.6},
    },
    "aloha": {"mac.policy": "aloha"},
    "aloha-access": {"mac.policy": "aloha", "mac.access": 0.5},
    "greedy": {"mac.policy": "greedy", "slots": 40},
    "greedy-noise": {"mac.policy": "greedy", "channel.snr_db": 20, "slots": 40},
    "max-weight": {"mac.policy": "max-weight"},
    "max-weight-close-in": {
        "mac.policy": "max-weight",
        "channel.interference": "close-in",
        "channel.close_in_radius": 2,
    },
    "max-weight-rician": {"mac.policy": "max-weight", "channel.fading": "rician"},
    "own-policy": {"mac.policy": WHOLE_RADIO, "slots": 30},
    "own-policy-params": {"mac.policy": WHOLE_RADIO, "mac.params.percent": 70, "slots": 30},
    "own-policy-channel": {
        **_file("receivers-3d.csv"),
        "mac.policy": WHOLE_RADIO,
        "channel": {"fading": "nakagami", "snr_db": 22, "shadowing_db": 4},
        "slots": 30,
    },
    "rician": {"channel.fading": "rician"},
    "rician-k": {"channel.fading": "rician", "channel.rician_k": 0.5},
    "nakagami": {"channel.fading": "nakagami"},
    "nakagami-m": {"channel.fading": "nakagami", "channel.nakagami_m": 0.7},
    "no-fading": {"channel.fading": "none"},
    "no-fading-noise": {"channel.fading": "none", "channel.snr_db": 18},
    "noise": {"channel.snr_db": 20},
    "shadowing": {"channel.shadowing_db": 6},
    "shadowing-close-in": {
        "channel": {"shadowing_db": 6, "interference": "close-in", "close_in_radius": 2},
    },
    "link-distance": {"channel.link_distance": 0.4},
    "path-loss": {"channel.path_loss_exponent": 3.5},
    "threshold": {"channel.sir_threshold_db": 8},
    "radius": {"channel.close_in_radius": 2},
    "close-in": {"channel.close_in_radius": 2, "channel.interference": "close-in"},
    "poisson": {"traffic.model": "poisson"},
    "poisson-heavy": {"traffic.model": "poisson", "traffic.rate": 6},
    "bursty": {"traffic.model": "bursty"},
    "burst-length": {"traffic.model": "bursty", "traffic.burst_length": 2.5},
    "buffer": {"traffic.buffer": 3},
    "rate-list": {"traffic.rate": [0, 0.1, 0.9, 0.3, 1, 0.05, 0.5]},
    "one-link": {"layout.links": 1},
    "layout-side": {"layout.side": 5},
    "layout-z": _file("floors.csv"),
    "layout-receivers": _file("receivers.csv"),
    "layout-receivers-3d": _file("receivers-3d.csv"),
    "layout-receivers-shadowed": _file("receivers.csv") | {"channel.shadowing_db": 5},
    "layout-spreadsheet": _file("spreadsheet.csv"),
    "300-links-all": _LARGE | {"layout.links": 300},
    "300-links-close-in": _LARGE | {"layout.links": 300, "channel.interference": "close-in"},
    "300-links-shadowed": _LARGE
    | {
        "layout.links": 300,
        "mac.policy": "aloha",
        "channel": {"fading": "rician", "shadowing_db": 4, "snr_db": 25},
    },
    "agent-tables": {
        "mac.weight": "log1p",
        "agent": [
            {"links": [0, "1"], "policy": "aloha", "access": 0.3},
            {"links": [4], "weight": "loglog"},
            {"links": [5], "policy": WHOLE_RADIO, "params": {"percent": 20}},
        ],
    },
}

_NEAR = [2.0, 2.5]
_FAULTS = {
    "crash": _fault("crash", [1, 4]),
    "crash-for-good": {"kind": "crash", "links": [1, 4], "at": 20},
    "freeze": _fault("freeze", [1, 4]),
    "late-join": {"kind": "late-join", "links": [1, 4], "at": 20},
    "leave": _fault("leave", [2, 4]),
    "control-loss": _fault("control-loss"),
    "control-loss-links": _fault("control-loss", [1, 4], probability=0.7),
    "control-loss-frames": _fault("control-loss", probability=0.7, frames=["WEIGHTS"]),
    "corrupt-weights": _fault("corrupt-weights"),
    "corrupt-weights-keys": _fault("corrupt-weights", [1, 4, 5], probability=0.6, error=40),
    "delay-weights": _fault("delay-weights"),
    "delay-weights-keys": _fault("delay-weights", [1, 4, 5], delay=3),
    "discovery-error": _fault("discovery-error", miss=0.6, false_alarm=0.3),
    "distance-error": _fault("distance-error", error=0.5, factor=0.3),
    "ack-loss": _fault("ack-loss"),
    "ack-loss-keys": _fault("ack-loss", [1, 4], probability=0.6),
    "partition": _fault("partition", [1, 4, 5]),
    "partition-no-interference": _fault("partition", [1, 4, 5], interference=False),
    "jammer": _fault("jammer", position=_NEAR),
    "jammer-power": _fault("jammer", position=_NEAR, power=8),
    "jammer-duty": _fault("jammer", position=_NEAR, duty=0.4),
    "jammer-control": _fault("jammer", position=_NEAR, control=True),
    "jammer-control-duty": _fault("jammer", position=_NEAR, control=True, duty=0.4),
    "jammer-links": _fault("jammer", [1, 4], position=_NEAR),
    "jammer-3d": _fault("jammer", position=[*_NEAR, 2]),
    "stuck": _fault("stuck", [1, 4]),
    "inflate-weight": _fault("inflate-weight", [1, 4]),
    "inflate-weight-factor": _fault("inflate-weight", [1, 4], factor=1000),
    "clock-skew": _fault("clock-skew", [1, 4]),
    "clock-skew-early": _fault("clock-skew", [1, 4], mini_slots=-2),
    "surge": _fault("surge"),
    "surge-keys": _fault("surge", [1, 4], factor=9),
}
# Faults that bend weights need long queues and frequent updates to show.
_EAGER = {"mac.weight": "log1p", "mac.access": 0.5, "traffic.rate": 0.45}
EVERY_KIND = [
    _FAULTS[kind] | {"at": 4 * number} | ({} if kind == "late-join" else {"until": 4 * number + 25})
    for number, kind in enumerate(dict.fromkeys(fault["kind"] for fault in _FAULTS.values()))
]


def _on(twin, *faults):
    return twin, WITHOUT_FAULTS[twin] | {"fault": list(faults)}


WITHOUT_FAULTS["eager"] = _EAGER
WITH_FAULTS = {name: _on("eager", fault) for name, fault in _FAULTS.items()} | {
    "every-kind": _on("eager", *EVERY_KIND),
    "every-kind-q-csma": _on("q-csma", *EVERY_KIND),
    "every-kind-greedy": _on("greedy", *EVERY_KIND),
    "every-kind-own-policy": _on("own-policy", *EVERY_KIND),
    # Their defaults are too mild to sway Spatial CSMA in so few slots.
    "discovery-error-defaults": _on("own-policy", _fault("discovery-error", at=5)),
    "distance-error-defaults": _on("own-policy", _fault("distance-error", at=5)),
    "crash-max-weight": _on("max-weight", _FAULTS["crash"]),
    "surge-bursty": _on("bursty", _FAULTS["surge"]),
    "surge-poisson": _on("poisson", _FAULTS["surge-keys"]),
    "jammer-close-in": _on("close-in", _FAULTS["jammer"]),
    "jammer-shadowed": _on("shadowing", _FAULTS["jammer"]),
    "jammer-nakagami": _on("nakagami", _FAULTS["jammer"]),
    "jammer-on-a-receiver": _on(
        "layout-receivers-3d", _fault("jammer", position=[0.2, 0, 0.2], control=True)
    ),
    "partition-300-links": _on(
        "300-links-shadowed",
        _fault("partition", list(range(0, 300, 2)), at=2, until=8, interference=False),
        _fault("jammer", position=[20, 20], power=50, at=4, until=9),
    ),
}
"""Each with the name of its fault-free twin."""

_WHOLE = {
    "paper": ("paper", {"slots": 200}),
    "defaults": ({}, {"slots": 200}),
    "layout-follows-seed": ({"seed": 9, "layout": {"side": 8}}, {"slots": 60}),
    "layout-rate-column": ({}, _file("receivers.csv") | {"slots": 120}),
}
SCENARIOS = (
    _WHOLE
    | {name: (BASE, keys) for name, keys in WITHOUT_FAULTS.items()}
    | {name: (BASE, keys) for name, (_, keys) in WITH_FAULTS.items()}
)
