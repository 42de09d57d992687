"""The C agent, under the sanitizers, gives the Python agent's trace when control frames fade."""

import pytest

from air_interface.slotted.messages import Wake
from spatial_csma import RunError, load_scenario, run
from spatial_csma.running import summarise
from tests.support.simulation import fault, records_of, scenario_of

FADED = {
    "slots": 300,
    "layout__links": 8,
    "layout__density": 0.15,
    "traffic__rate": 0.3,
    "channel__control": "faded",
    "channel__interference": "all",
    "channel__snr_db": 45,
}
IN_C, SENSING = ["0", "1", "2", "3"], ["4", "5", "6", "7"]


def assert_same_trace(python, agents):
    result, expected = run(load_scenario(python, {"agent": agents})), summarise(python)
    for key in ("digest", "per_link", "violations"):
        assert result.summary[key] == expected[key]
    assert not (result.path / "agents.log").exists()  # where a sanitizer would write


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"fault": [fault("jammer", position=[3, 3], at=50, until=200)]},
        {"mac__updates": "single", "channel__shadowing_db": 8, "channel__coherence_slots": 5},
        {"layout__mobility": "random-waypoint", "layout__speed": [5, 15], "timing__slot_ms": 10},
        {"mac__activation_cost": "auto"},
    ],
    ids=["plain", "jammer", "shadowing", "motion", "cost"],
)
def test_spatial_csma(c_agent, keys):
    python = scenario_of(**FADED | keys)
    assert_same_trace(python, [{"links": list(python.link_ids), "command": [c_agent]}])


def test_beside_sensing_links(c_agent):
    sensing = {"links": SENSING, "policy": "sensing"}
    python, heard = scenario_of(**FADED, agent=[sensing]), []

    def spy(requests, _responses):
        wakes = {i: r for i, r in requests.items() if isinstance(r, Wake) and str(i) in IN_C}
        heard.extend((link, each) for link, wake in wakes.items() for each in wake.heard)

    records_of(python, spy)
    near = python.world.site.neighbourhood.of
    from_strangers = [h for link, h in heard if h.data and h.sender not in near[link]]
    assert {h.end for h in from_strangers if h.power_dbm} == {"transmitter", "receiver"}
    assert_same_trace(python, [sensing, {"links": IN_C, "command": [c_agent]}])


def test_it_runs_sensing_with_no_knowledge(c_agent):
    python = scenario_of(**FADED, channel__knowledge="none", mac__policy="sensing")
    assert_same_trace(python, [{"links": IN_C, "command": [c_agent]}])


def test_a_policy_that_it_lacks_is_refused_by_name(c_agent):
    agents = [{"links": ["0"], "command": [c_agent]}]
    with pytest.raises(RunError, match=r"link '0'.*this agent has no policy 'greedy'"):
        run(scenario_of(**FADED, mac__policy="greedy", agent=agents))
