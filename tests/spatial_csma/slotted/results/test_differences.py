"""A comparison lists every input that differs, and nothing else."""

from pathlib import Path

import pytest

from spatial_csma import load_scenario, run
from spatial_csma.air import write_report
from tests.support.reports import settings_that_differ
from tests.support.simulation import TRIANGLE, fault, policy_file, scenario_of

SITE = "id,x,y,rx_x,rx_y\na,0,0,1,0\nb,0,2,1,2\n"
IDLE = "async def control_slot(self, radio): pass"


def stored(name, site=SITE, code=IDLE, **overrides):
    Path("site.csv").write_text(site)
    scenario = {
        "layout": {"file": "site.csv"},
        "agent": [{"links": [site.split()[1][0]], "policy": policy_file(code), "params": {"k": 1}}],
        "fault": [fault("jammer", position=[0, 0]), fault("crash", ["b"])],
    }
    return run(load_scenario(scenario | {"slots": 1}, overrides), runtime="inproc", out=name)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, {}),
        ({"traffic.rate": [0.2, 0.2]}, {}),
        ({"fault.1.power": 9.0}, {"fault.1.power": [1.0, 9.0]}),
        ({"fault.2.until": 7}, {"fault.2.until": [None, 7]}),
        ({"fault.2.links": ["a"]}, {"fault.2.links": [["b"], ["a"]]}),
        ({"agent.1.window": 4}, {"agent.1.window": [None, 4]}),
        ({"agent.1.params.k": True}, {"agent.1.params.k": [1, True]}),
        ({"mac.params.gain": 2}, {"mac.params.gain": [None, 2]}),
        ({"traffic.rate": [0.2, 0.3]}, {"traffic.rate of link b": [0.2, 0.3]}),
    ],
)
def test_a_changed_key(change, expected):
    assert settings_that_differ([stored("one"), stored("two", **change)]) == expected


@pytest.mark.parametrize(
    ("change", "keys"),
    [
        ({"code": IDLE.replace("pass", "radio.decide(True)")}, ["policy file mine.py"]),
        ({"site": SITE.replace("1,2\n", "1,3\n")}, ["layout: receivers"]),
        ({"site": SITE.replace("b,0", "b,0.5")}, ["layout: positions"]),
        ({"site": SITE.replace("a,", "c,")}, ["agent.1.links", "layout: ids"]),
    ],
)
def test_a_changed_file(change, keys):
    assert list(settings_that_differ([stored("one"), stored("two", **change)])) == keys


@pytest.mark.report
def test_the_page_does_not_round_a_difference_away():
    scenarios = [scenario_of(TRIANGLE, slots=2, traffic__rate=rate) for rate in (0.0001, 0.0002)]
    write_report([run(scenario, runtime="inproc") for scenario in scenarios], Path())
    assert "<td>0.0001</td><td>0.0002</td>" in Path("report.html").read_text()
