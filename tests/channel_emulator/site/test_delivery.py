import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channel_emulator.site.measured import ratios_at


def ratio_at(ratio, margin_db, boost_db):
    return ratios_at(np.array(ratio), np.array(10 ** (margin_db / 10)), 10 ** (boost_db / 10))


@given(st.floats(0, 1), st.floats(-110, 110), st.floats(-200, 200), st.floats(0, 50))
def test_a_ratio_holds_at_the_measured_power_and_never_falls_as_that_rises(ratio, margin, db, more):
    assert ratio_at(ratio, margin, 0) == ratio
    assert 0 <= ratio_at(ratio, margin, db) <= ratio_at(ratio, margin, db + more) <= 1


@pytest.mark.parametrize(
    ("ratio", "margin_db", "boost_db", "expected"),
    [
        (0.9, 5, -100, 0),
        (1.0, 35, -50, 0),
        (1.0, 35, -10, 1),
        (0.6, 35, -10, 0.58),  # whatever takes those frames, it is not their weakness
        (0.6, 35, 10, 0.6),
        (0.3, 5, 10, 0.3**0.1),
        (0.3, 5, -3, 0.3**2),
        (0.0, 35, 50, 0),
    ],
)
def test_it_follows_the_level(ratio, margin_db, boost_db, expected):
    assert ratio_at(ratio, margin_db, boost_db) == pytest.approx(expected, abs=0.005)
