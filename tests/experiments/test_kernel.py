import importlib.util
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spatial_csma import InputError, load_scenario, run
from spatial_csma.running import summarise
from spatial_csma.runtimes.kernel import POLICIES, driver
from tests.support.simulation import fault, policy, scenario_of
from tests.support.sites import LEVELS, measured
from tests.support.strategies import scenario_keys


def without_timing(summary):
    varying = ("runtime", "slots_per_second", "startup_seconds", "transport")
    return {key: value for key, value in summary.items() if key not in varying}


@settings(max_examples=150)
@given(scenario_keys(POLICIES), st.sampled_from([None, "802.15.4", "802.11a"]))
def test_the_kernel_gives_the_agents_summary(keys, preset):
    if preset:  # spread out, so that not every link hears every other
        keys |= {"radio.preset": preset, "channel.link_distance": 20}
        keys["layout.density"] /= 3000
    scenario = load_scenario({"slots": 120}, keys)
    with patch.object(driver, "_BLOCK_CELLS", 200):
        summary = summarise(scenario, "kernel")
    assert without_timing(summary) == without_timing(summarise(scenario))
    assert bool(summary["energy"]) == bool(preset)


@settings(max_examples=40)
@given(
    scenario_keys(POLICIES),
    st.lists(st.sampled_from([*LEVELS, *(ends[::-1] for ends in LEVELS)]), min_size=1, unique=True),
    st.sampled_from([-10, 6]),
    st.randoms(),
)
def test_and_on_measured_links_that_share_nodes(keys, links, threshold, chance):
    rows = "".join(
        f"{a},{b},{chance.choice([0, 9])},{chance.choice([1, 1, 2])}\n" for a, b in links
    )
    keys = {key: value for key, value in keys.items() if not key.startswith("layout")}
    keys |= {"slots": 100, "channel__sir_threshold_db": threshold}
    scenario = measured(f"tx,rx,tx_power_dbm,channel\n{rows}", **keys)
    assert without_timing(summarise(scenario, "kernel")) == without_timing(summarise(scenario))


@settings(max_examples=3)
@given(scenario_keys(["spatial-csma"]))
def test_the_kernel_gives_the_digest_of_agents_over_mqtt(keys):
    scenario = load_scenario({"slots": 60}, keys | {"layout.links": 4})
    assert summarise(scenario, "kernel")["digest"] == summarise(scenario, "processes")["digest"]


def test_the_stored_trace_is_the_same_with_receiver_positions_too():
    Path("links.csv").write_text("x,y,rx_x,rx_y\n0,0,0.5,0\n2,0,2,0.2\n0.5,0,0.5,0.3\n")
    scenario = scenario_of(slots=400, layout__file="links.csv", traffic__rate=[0.1, 0.5, 0.3])
    assert run(scenario, runtime="kernel").trace().equals(run(scenario, runtime="inproc").trace())


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"fault": [fault("jammer", position=[0, 0])]}, r"faults \(jammer\)"),
        ({"mac__policy": policy("AlwaysOn")}, "policies.py:AlwaysOn"),
        ({"channel__fading": "nakagami"}, "nakagami fading"),
        ({"timing__mode": "realtime"}, "real time"),
    ],
)
def test_what_it_does_not_model_is_refused_by_name(keys, name):
    with pytest.raises(InputError, match=name):
        run(scenario_of(**keys), runtime="kernel", out="run")
    assert not Path("run").exists()


def test_without_numba_it_names_the_extra(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda _name: None)
    with pytest.raises(InputError, match="extra `fast`"):
        run(runtime="kernel")
