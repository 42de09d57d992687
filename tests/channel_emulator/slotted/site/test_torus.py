import itertools

import numpy as np
import pytest

from spatial_csma import InputError, run
from spatial_csma.running import summarise
from tests.support.simulation import fault, scenario_of


@pytest.mark.parametrize("radio", [{}, {"radio__neighbour_dbm": -55}])
def test_distances_and_neighbours_go_the_shortest_way_round(radio):
    site = scenario_of(layout__side=12, layout__density=0.3, layout__wrap=True, **radio).world.site
    shifts = np.array([(x, y, 0) for x, y in itertools.product([-12, 0, 12], repeat=2)])
    offsets = site.positions[:, None, None] - site.positions[None, :, None] + shifts
    apart = np.linalg.norm(offsets, axis=-1).min(axis=-1)
    one, other = np.nonzero(~np.eye(site.links, dtype=bool))
    assert site.distances(one, other) == pytest.approx(apart[one, other])
    near = [tuple(np.flatnonzero((row > 0) & (row <= site.budget.reach))) for row in apart]
    assert site.neighbourhood.of == near
    assert any(np.ptp(site.positions[[link, *near[link]], 0]) > 8 for link in range(site.links))


def test_it_is_stored_and_a_jammer_reaches_over_the_edge():
    keys = {"layout__links": 12, "slots": 150}
    result = run(scenario_of(layout__wrap=True, **keys), runtime="inproc")
    assert summarise(result.scenario)["digest"] == result.summary["digest"]
    assert summarise(scenario_of(**keys))["digest"] != result.summary["digest"]
    side = result.scenario.settings.layout.wrap
    jammed = [
        summarise(
            scenario_of(
                layout__wrap=True, fault=[fault("jammer", position=[x, 2.0], power=9)], **keys
            )
        )
        for x in (1.0, 1.0 + side)
    ]
    assert jammed[0]["digest"] == jammed[1]["digest"] != result.summary["digest"]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"layout__wrap": True}, "needs layout.links or layout.side"),
        ({"layout__wrap": 3}, "lies outside that square"),
        (
            {"layout__wrap": True, "layout__links": 3, "layout__mobility": "random-waypoint"},
            "still",
        ),
    ],
)
def test_what_cannot_wrap(keys, said):
    with pytest.raises(InputError, match=said):
        scenario_of(**keys)
