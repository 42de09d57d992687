"""The C agent, under the sanitizers, gives the Python agent's trace on sites that change."""

import pytest

from air_interface.slotted.messages import Slot
from spatial_csma import load_scenario, run
from spatial_csma.running import summarise
from tests.support.simulation import fault, layout_file, records_of, scenario_of
from tests.support.sites import LEVELS, k7, measured, written

WALKERS = {
    "slots": 300,
    "layout__links": 8,
    "layout__density": 0.06,
    "layout__mobility": "random-waypoint",
    "layout__speed": [5, 15],
    "timing__slot_ms": 10,
    "traffic__rate": 0.4,
}


def run_in_c(python, c_agent, links=None):
    agents = [{"links": links or list(python.link_ids), "command": [c_agent]}]
    return run(load_scenario(python, {"agent": agents}))


def assert_same_trace(python, c_agent):
    result, expected = run_in_c(python, c_agent), summarise(python)
    for key in ("digest", "per_link", "violations"):
        assert result.summary[key] == expected[key]
    assert not (result.path / "agents.log").exists()  # where a sanitizer would write


def slots_told(scenario):
    told = []
    records_of(scenario, lambda requests, _responses: told.extend(requests.values()))
    return [request for request in told if isinstance(request, Slot)]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"channel__knowledge_delay_slots": 25},
        {"fault": [fault("crash", ["1", "4"], at=60, until=140)]},
        {"channel__knowledge_delay_slots": 9, "fault": [fault("distance-error", error=0.5, at=50)]},
        {"mac__updates": "single", "channel__knowledge": "gains", "channel__shadowing_db": 4},
    ],
    ids=["plain", "delay", "crash", "wrong distances", "gains"],
)
def test_a_random_waypoint(c_agent, keys):
    python = scenario_of(**WALKERS | keys)
    assert len({len(s.neighbours) for s in slots_told(python) if s.neighbours is not None}) > 3
    assert_same_trace(python, c_agent)


@pytest.mark.parametrize("delay", [0, 15])
def test_measurements_that_follow_time(c_agent, delay):
    rows = [
        (second, *pair, 11, level + 9 * ((second + number) % 3 - 1))
        for second in range(8)
        for number, (pair, level) in enumerate(LEVELS.items())
    ]
    rows += [(8, *pair, 11, "") for pair in LEVELS if pair != ("a", "b")]
    python = measured(
        slots=400,
        timing__slot_ms=25,
        traffic__rate=0.5,
        channel__measurements=k7(rows),
        channel__follow_time=True,
        channel__knowledge_delay_slots=delay,
    )
    told = slots_told(python)
    assert any(slot.channel for slot in told)
    assert {len(slot.neighbours) for slot in told if slot.neighbours is not None} == {0, 1, 2}
    assert_same_trace(python, c_agent)


def test_walking_into_a_crowd(c_agent):
    walk = '$node_(0) set X_ 20\n$node_(0) set Y_ 0\n$ns_ at 0 "$node_(0) setdest 0.05 0.05 100"\n'
    crowd = [(column / 4, row / 4) for column in range(6) for row in range(6)]
    python = scenario_of(
        slots=50,
        timing__slot_ms=10,
        layout__file=layout_file([(20, 0), *crowd]),
        layout__mobility=written("walk.ns_movements", walk),
    )
    assert run_in_c(python, c_agent, ["0"]).summary["digest"] == summarise(python)["digest"]
