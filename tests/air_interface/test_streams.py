import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from air_interface import streams
from channel_emulator import draws


def test_a_step_is_splitmix64():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [streams.step(1234567, position) for position in range(3)] == published


@given(st.integers(0, 2**63 - 1), st.integers(0, 20), st.integers(0, 2**40), st.integers(0, 10**5))
def test_numpy_gives_the_same_numbers(seed, stream, slot, index):
    one_by_one = [streams.uniform(streams.link_key(seed, stream, i), slot, index) for i in range(4)]
    keys = draws.link_keys(seed, stream, 4)
    assert draws.uniform(keys, slot, index).tolist() == one_by_one
    assert draws.uniform(keys, np.full(4, slot), np.full(4, index)).tolist() == one_by_one


@given(
    st.integers(0, 2**64 - 1),
    st.integers(100, 2**63 - 1000),
    st.lists(st.tuples(st.integers(-100, 200), st.integers(0, 3))),
)
def test_drawing_ahead_gives_the_same_numbers_in_any_order(key, first, places):
    ahead = streams.Draws(key)
    for later, index in places:
        assert ahead.uniform(first + later, index) == streams.uniform(key, first + later, index)


def test_draws_are_uniform_and_unrelated_along_every_coordinate():
    slots = np.arange(20_000)[:, np.newaxis]
    cases = [(1, 0, 0), (2, 0, 0), (1, 1, 0), (1, 0, 1)]
    columns = np.hstack([draws.uniform(draws.link_keys(s, k, 2), slots, i) for s, k, i in cases])
    assert stats.kstest(columns.ravel(), "uniform").pvalue > 0.001
    correlations = np.corrcoef(np.hstack([columns[1:], columns[:-1]]).T)
    assert np.abs(correlations - np.eye(16)).max() < 0.03
