"""The kernel against the agents."""

import pytest
from hypothesis import strategies as st

from spatial_csma import load_scenario
from spatial_csma.running import summarise
from tests.support.strategies import pick

_VARYING = ("runtime", "slots_per_second", "startup_seconds", "transport", "notes")


def air_keys():
    return st.fixed_dictionaries(
        {
            "channel.control": pick(["ideal", "faded"]),
            "channel.coherence_slots": pick([1, 1, 7]),
            "channel.control_threshold_db": pick([6, -3]),
            "record_notes": st.booleans(),
        },
        optional={"radio.preset": pick(["802.15.4", "802.11a"]), "warm_up": pick([0, 33])},
    )


def on_air(keys, air):
    keys = keys | air
    if "radio.preset" in air:  # spread out, so that not every link hears every other
        keys |= {"channel.link_distance": 20, "layout.density": keys["layout.density"] / 3000}
    if keys["mac.policy"].endswith(("sensing", "sensing.c")) and keys["seed"] % 2:
        keys["channel.knowledge"] = "none"
    return load_scenario({"slots": 40 if air["channel.control"] == "faded" else 120}, keys)


def assert_as_inproc(scenario):
    """Notes can hold faded powers, whose logarithm numpy may round otherwise."""
    kernel, inproc = summarise(scenario, "kernel"), summarise(scenario)
    assert kernel.keys() == inproc.keys()
    for key in sorted(kernel.keys() - set(_VARYING)):
        assert kernel[key] == inproc[key], key
    assert kernel.get("notes", {}) == pytest.approx(inproc.get("notes", {}), rel=1e-9)
    return kernel
