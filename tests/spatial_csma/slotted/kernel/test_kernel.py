import importlib.util
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spatial_csma import InputError, RunError, load_scenario, run
from spatial_csma.running import summarise
from spatial_csma.slotted.kernel import TWINS, machine
from tests.support.c_macs import REAL_AIR
from tests.support.kernel import air_keys, assert_as_inproc, on_air
from tests.support.simulation import fault, policy, scenario_of
from tests.support.sites import LEVELS, measured
from tests.support.strategies import scenario_keys


@settings(max_examples=150)
@given(scenario_keys(list(TWINS)), air_keys())
def test_the_kernel_gives_the_agents_summary(keys, air):
    scenario = on_air(keys, air)
    with patch.object(machine, "_BLOCK_CELLS", 200):
        summary = assert_as_inproc(scenario)
    assert bool(summary["energy"]) == ("radio.preset" in air)


@settings(max_examples=40)
@given(
    scenario_keys(list(TWINS)),
    st.lists(st.sampled_from([*LEVELS, *(ends[::-1] for ends in LEVELS)]), min_size=1, unique=True),
    st.sampled_from([-10, 6]),
    st.sampled_from(["ideal", "faded"]),
    st.randoms(),
)
def test_and_on_measured_links_that_share_nodes(keys, links, threshold, control, chance):
    rows = "".join(
        f"{a},{b},{chance.choice([0, 9])},{chance.choice([1, 1, 2])}\n" for a, b in links
    )
    keys = {key: value for key, value in keys.items() if not key.startswith("layout")}
    keys |= {"slots": 100, "channel__control": control, "channel__sir_threshold_db": threshold}
    scenario = measured(f"tx,rx,tx_power_dbm,channel\n{rows}", **keys)
    assert_as_inproc(scenario)


@pytest.mark.parametrize(
    "keys",
    [
        {"mac__window": 150, "radio__preset": "802.15.4", "channel__link_distance": 1},
        {"mac__policy": "sensing", "mac__params": {"mini_slots": 130}, **REAL_AIR},
    ],
)
def test_and_with_more_links_and_mini_slots_than_a_word_has_bits(keys):
    assert assert_as_inproc(scenario_of(slots=25, layout__links=70, **keys))["sent"] > 0


def test_stored_notes_are_the_same_and_a_warm_up_counts():
    scenario = scenario_of(slots=300, warm_up=100, record_notes=True, mac__activation_cost="auto")
    kernel, inproc = (run(scenario, runtime=runtime) for runtime in ("kernel", "inproc"))
    assert kernel.notes().equals(inproc.notes())
    assert kernel.summary["notes"] == inproc.summary["notes"] != {}


def test_a_policy_that_cannot_start_says_why_as_elsewhere():
    with pytest.raises(RunError, match=r"link '0', start-up: .*sensing needs mini-slots"):
        summarise(scenario_of(mac__policy="sensing", mac__params={"mini_slots": 0}), "kernel")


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
        ({"channel__knowledge": "none"}, "channel.knowledge"),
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
