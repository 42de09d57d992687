from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatial_csma import InputError, load_scenario
from spatial_csma.experiments.sweep.plan import Plan, parse_axes
from tests.support.commands import error_line


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("10:35:10", [10, 20, 30]),
        ("q-csma, a.py:B", ["q-csma", "a.py:B"]),
        ("two-hop,1.0", ["two-hop", 1.0]),
        ("[0.1,0.2],[0.3,0.4]", [[0.1, 0.2], [0.3, 0.4]]),
    ],
)
def test_lists_and_ranges(text, values):
    assert parse_axes([f"key={text}"]) == {"key": values}


@given(st.text("0123.:,-[]a=", max_size=9))
def test_any_text_gives_values_or_a_clean_error(text):
    try:
        assert parse_axes([f"key={text}"])["key"]
    except InputError as error:
        assert "--vary" in str(error)


@pytest.mark.parametrize(
    ("axes", "seeds", "message"),
    [({"traffic.rte": [1]}, 1, "did you mean"), ({"slots": [1, 2]}, 10**9, "the limit is 100,000")],
)
def test_a_hopeless_sweep_is_refused_at_once(axes, seeds, message):
    with pytest.raises(InputError, match=message):
        Plan(load_scenario(), axes, seeds, None)


def test_a_bad_size_is_refused_even_if_the_figures_are_left_for_later(cli):
    finished = cli.run("sweep", "--slots=10", "--size=big", "--no-report", "--out=s")
    assert "--size 'big'" in error_line(finished, 2)
    assert not Path("s").exists()


def test_a_key_is_idle_only_if_no_point_uses_it():
    axes = {
        "layout.density": [1, 2],
        "channel.rician_k": [1, 2],
        "channel.fading": ["none", "rician"],
    }
    assert Plan(load_scenario(), axes, 1, None).idle_axes().keys() == {"layout.density"}


def test_a_varied_param_reaches_the_policy_as_it_was_spelled():
    plan = Plan(load_scenario(), parse_axes(["MAC.params.pTx=0.1,0.5"]), 1, None)
    assert list(plan.axes) == ["mac.params.pTx"]
    assert [plan.scenario_of(point).world.macs[0]["pTx"] for point in plan.points()] == [0.1, 0.5]
