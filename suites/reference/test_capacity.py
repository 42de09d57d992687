import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from spatial_csma import capacity, run
from spatial_csma.slotted.theory import capacity as theory
from spatial_csma.slotted.theory.success import SuccessModel
from tests.support.simulation import scenario_of


def test_the_paper_layout(cli):
    found = cli.json("capacity")
    assert (found["sir"], found["conflict_graph"]) == pytest.approx((0.34741, 0.25), abs=5e-6)
    assert found["exact"]
    assert "0.32443" in cli.run("capacity", "--set=channel.interference=all").stdout


def test_a_pentagon_needs_more_than_its_cliques():
    corners = [(3 * math.cos(k * math.tau / 5), 3 * math.sin(k * math.tau / 5)) for k in range(5)]
    assert theory.capacity(scenario_of(corners).world)["conflict_graph"] == pytest.approx(0.4)


@settings(max_examples=20)
@given(
    st.integers(0, 10**6),
    st.lists(st.sampled_from([0, 0.1, 0.5]), min_size=6, max_size=6).filter(any),
)
def test_it_equals_the_programme_over_all_schedules(seed, rates):
    world = scenario_of(seed=seed, layout__links=6, layout__density=0.2, traffic__rate=rates).world
    points = world.layout.positions

    def success(link, on):
        apart = [math.dist(points[link], points[j]) for j in range(6) if on[j] and j != link]
        return on[link] * math.prod(1 / (1 + 10**1.7 * (0.25 / r) ** 2.5) for r in apart if r <= 4)

    table = [[success(link, on) for on in itertools.product([0, 1], repeat=6)] for link in range(6)]
    least_time = linprog(np.ones(64), A_ub=-np.array(table), b_ub=-np.array(rates)).fun
    assert theory.capacity(world)["sir"] == pytest.approx(np.mean(rates) / least_time, abs=1e-6)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_bounds_for_large_layouts_enclose_the_exact_value(monkeypatch, seed):
    world = scenario_of(seed=seed, layout__links=16, channel__interference="all").world
    model, demand = SuccessModel.sir(world), np.ones(16)
    exact = theory.bounds(model, demand).lower
    for name, value in (("MAX_ENUMERATED_LINKS", 8), ("_CHEAP_LINKS", 8), ("_SEARCH_EFFORT", 3000)):
        monkeypatch.setattr(theory, name, value)
    lower, upper = theory.bounds(model, demand)
    assert 0.93 * exact < lower <= exact + 1e-8 < upper < 1.3 * exact


def test_other_fading_is_marked_as_an_estimate():
    found = theory.capacity(scenario_of(channel__fading="rician").world)
    assert (found["exact"], found["product_form_approximation"]) == (False, True)


def test_a_summary_gives_the_share_of_capacity_where_it_is_cheap():
    load = run(scenario_of(slots=5), runtime="inproc").summary["load"]
    assert load["share"] == pytest.approx(0.2 / 0.34741, abs=1e-4)
    large = scenario_of(slots=5, layout__links=30, channel__interference="all")
    assert run(large, runtime="inproc").summary["load"] is None


def star(sensors):
    turns = [math.tau * sensor / sensors for sensor in range(sensors)]
    rows = "".join(f"{5 * math.cos(turn)},{5 * math.sin(turn)},0,0\n" for turn in turns)
    Path("star.csv").write_text("x,y,rx_x,rx_y\n" + rows)
    return {"layout": {"file": "star.csv"}, "radio": {"preset": "802.15.4"}}


def test_one_gateway_bounds_a_star():
    for lower, upper in capacity(star(30))["bounds"].values():
        assert 0.99 / 30 < lower <= upper == pytest.approx(1 / 30)


def test_a_clique_too_large_to_enumerate_is_bounded_by_its_size():
    crowd = scenario_of([(0.1 * column, 0.1 * row) for column in range(6) for row in range(5)])
    assert capacity(crowd)["bounds"]["conflict_graph"] == pytest.approx([1 / 30] * 2)


@pytest.mark.parametrize(
    "keys",
    [
        {"channel": {"knowledge": "none"}, "mac": {"updates": "single"}},
        {"mac": {"policy": "missing.py:Mac"}, "agent": [{"links": [0], "policy": "max-weight"}]},
    ],
)
def test_no_mac_is_a_reason_to_refuse(cli, keys):
    assert capacity(keys)["sir"] == capacity({})["sir"]
    done = cli.run("capacity", "--set=channel.knowledge=none", "--set=mac.updates=single")
    assert "0.34741" in done.stdout
    assert not done.stderr
