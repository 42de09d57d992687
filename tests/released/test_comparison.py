"""The other tests here are only as strict as `breaks`."""

import pytest

from tests.support.released import breaks

RELEASED = {"a": [{"b": 1}], "c": 0.5, "requires": ["x"]}


@pytest.mark.parametrize("change", [{"d": 1}, {"a": [{"b": 1, "d": 2}]}, {"requires": []}])
def test_an_addition_is_no_break(change):
    assert breaks(RELEASED, RELEASED | change) == []


@pytest.mark.parametrize(
    "change",
    [{"a": [{}]}, {"a": []}, {"a": [{"b": True}]}, {"c": 0.500001}, {"requires": ["x", "y"]}],
)
def test_a_removal_a_change_or_a_new_demand_is(change):
    assert len(breaks(RELEASED, RELEASED | change)) == 1
