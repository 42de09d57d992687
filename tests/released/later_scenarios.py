"""Short scenarios that between them use every key and kind of file that 674eede added."""

from tests.released.scenarios import BASE, EVERY_KIND, INPUTS, WHOLE_RADIO

LISTENING_RADIO = f"{INPUTS}/listening_radio.py:ListeningRadio"

# Eager, or in so few slots too few links would send at once for the air to matter.
_OWN_SITE = {"slots": 70, "traffic": {"rate": 0.4}, "mac": {"weight": "log1p", "access": 0.5}}
_SHORT = BASE | _OWN_SITE
_LOW_RATE = {"radio.preset": "802.15.4"}
_OUTDOORS = _LOW_RATE | {"layout.density": 2e-4, "channel.link_distance": 40}
_FADED, _UNTOLD = {"channel.control": "faded"}, {"channel.knowledge": "none"}
_SENSING = _FADED | _UNTOLD | {"mac.policy": "sensing", "channel.shadowing_db": 8, "slots": 25}
_LISTENING = {"mac.policy": LISTENING_RADIO, "slots": 30}
_WANDERING = {"layout.mobility": "random-waypoint"}
_FAULTS = {"fault": EVERY_KIND, "slots": 70}


def _files(**names):
    keys = {"layout": "layout.file", "motion": "layout.mobility", "levels": "channel.measurements"}
    return {keys[key]: str(INPUTS / name) for key, name in names.items()}


_SURVEY = _LOW_RATE | _files(levels="survey.k7", layout="survey-links.csv")
_FOLLOWED = _SURVEY | {"channel.follow_time": True}
_STAR = _LOW_RATE | _files(layout="star.csv")

_ON_RANDOM_LAYOUTS = {
    "short": {},
    "wrap": {"layout.wrap": True},
    "coherence": {"channel.coherence_slots": 8},
    "gains": {"channel.knowledge": "gains", "channel.shadowing_db": 8},
    "periodic": {"traffic.model": "periodic"},
    "saturated": {"traffic.model": "saturated"},
    "saturated-buffer": {"traffic.model": "saturated", "traffic.buffer": 30},
    "arrivals": {"traffic.file": str(INPUTS / "arrivals.csv")},
    "activation-cost": {"mac.activation_cost": 1.5},
    "activation-cost-auto": {"mac.activation_cost": "auto"},
    "802.15.4": _OUTDOORS,
    "802.11a": _OUTDOORS | {"radio.preset": "802.11a"},
    "radio-keys": _OUTDOORS
    | {"radio": {"tx_power_dbm": 4, "noise_dbm": -104, "neighbour_dbm": -80, "frequency_mhz": 868}},
    "wandering": _WANDERING,
    "wandering-keys": _WANDERING | {"layout.speed": [4, 9], "layout.pause_s": 0.3},
    "wandering-delay": _WANDERING | {"layout.speed": 6, "channel.knowledge_delay_slots": 5},
    "wandering-greedy": _WANDERING | {"mac.policy": "greedy", "slots": 20},
    "wandering-own-policy": _WANDERING | {"mac.policy": WHOLE_RADIO, "slots": 20},
    "faded": _FADED | {"slots": 30},
    "faded-threshold": _FADED | {"channel.control_threshold_db": -3, "slots": 30},
    "untold-aloha": _UNTOLD | {"mac.policy": "aloha", "mac.access": 0.3},
    "sensing": _SENSING,
    "sensing-ideal": {"mac.policy": "sensing", "slots": 25},
    "sensing-mini-slots": _SENSING | {"mac.params.mini_slots": 6},
    "sensing-coherent": _SENSING | {"channel.coherence_slots": 4},
    "sensing-radio": _SENSING | _OUTDOORS | {"radio.busy_dbm": -88},
    "listening": _LISTENING,
    "listening-list": _LISTENING | {"mac.params.listed": [1, 2.5, "x", True]},
    "listening-real-air": _LISTENING | _FADED | _UNTOLD | _OUTDOORS,
    "listening-wandering": _LISTENING | _WANDERING | {"layout.speed": 8},
    "every-kind-wandering": _WANDERING | _FAULTS,
    "every-kind-listening": _LISTENING | _FADED | _FAULTS,
}
_FROM_FILES = {
    "k7": _SURVEY,
    "k7-paired-up": _LOW_RATE | _files(levels="survey.k7"),
    "k7-channels": _SURVEY | _files(layout="survey-channels.csv"),
    "k7-measured-at": _SURVEY | {"channel.measured_at_dbm": 4},
    "k7-followed": _FOLLOWED,
    "k7-followed-airtime": _FOLLOWED
    | {"radio.bit_rate": 1e5, "radio.payload_bytes": 40, "radio.mini_slot_us": 600}
    | {"radio.header_us": 900, "radio.ack_us": 700, "radio.guard_us": 400},
    "k7-jammed": _SURVEY | {"fault": [{"kind": "jammer", "links": ["2-to-3"], "at": 10}]},
    "tossim": _files(levels="tossim.txt") | {"channel.sir_threshold_db": 4},
    "eel": _LOW_RATE | _files(levels="losses.eel") | {"channel.follow_time": True},
    "level-table": _LOW_RATE | _files(levels="levels.csv") | {"channel.follow_time": True},
    "level-matrix": _LOW_RATE | _files(levels="matrix.csv"),
    "level-workbook": _LOW_RATE | _files(levels="levels.xlsx"),
    "star": _STAR,
    "star-shadowed": _STAR | {"channel.shadowing_db": 6},
    "star-sensing": _STAR | _SENSING,
    "star-max-weight": _STAR | {"mac.policy": "max-weight"},
    "map": _LOW_RATE | _files(layout="map.csv") | {"channel.link_distance": 30},
    "geojson": _LOW_RATE | _files(layout="map.geojson"),
    "cooja": _files(layout="motes.csc"),
    "otns": _files(layout="otns.yaml"),
    "merged": _files(layout="coincident.csv") | {"layout.coincident": "merge"},
    "spread": _files(layout="coincident.csv") | {"layout.coincident": "spread"},
    "wrapped-file": _files(layout="otns.yaml") | {"layout.wrap": 3.6},
    "ns-2": _files(motion="walk.ns_movements"),
    "ns-2-ends": _files(motion="walk.ns_movements", layout="walk-links.csv")
    | {"channel.sir_threshold_db": -3, "channel.close_in_radius": 9},
    "bonnmotion": _files(motion="walk.movements"),
    "cooja-motion": _files(motion="jumps.dat"),
}

SCENARIOS = {name: (_SHORT, keys) for name, keys in _ON_RANDOM_LAYOUTS.items()} | {
    name: (_OWN_SITE, keys) for name, keys in _FROM_FILES.items()
}
