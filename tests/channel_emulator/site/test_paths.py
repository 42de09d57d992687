"""Gains and ratios from node to node, with no links and no slots."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from channel_emulator.settings import Propagation
from channel_emulator.site.measured import MeasuredPaths
from channel_emulator.site.measurements import ANY_CHANNEL, Measurements
from channel_emulator.site.motion import Tracks
from channel_emulator.site.path_loss import PathLossPaths, first_metre_db

NAN, ALL = np.nan, np.arange(3)


def table(*rows, with_ratios=True):
    """Rows of source, target, channel, time, level and ratio."""
    sources, targets, channels, times_s, levels, ratios = map(np.array, zip(*rows, strict=True))
    ratios = ratios.astype(float) if with_ratios else None
    columns = sources, targets, levels.astype(float), channels, times_s.astype(float)
    return Measurements(("a", "b", "c"), *columns, True, None, ratios)


def row(ask, sender, channel=11, time_s=0):
    return pytest.approx(ask(np.array([sender]), ALL, channel, time_s).tolist())


def test_a_gain_is_1_at_distance_1_and_a_node_has_no_path_to_itself():
    places = np.array([[0.0, 0, 0], [1, 0, 0], [0, 0, 10]])
    paths = PathLossPaths(places, Propagation(path_loss_exponent=3.0), 1)
    assert row(paths.gains, 0) == [0, 1, 1e-3]
    assert paths.ratios(ALL, ALL, 11, 0) is None
    assert (paths.changes_until_s, paths.varies_by_channel) == (0, False)
    assert paths.epoch(0) == paths.epoch(1e6)
    assert first_metre_db(2400) == pytest.approx(40.05, abs=0.01)


def test_shadowing_is_one_draw_for_each_pair_however_it_is_asked():
    places, nodes = np.random.default_rng(1).uniform(0, 100, (200, 3)), np.arange(200)
    plain, shadowed = (PathLossPaths(places, Propagation(shadowing_db=db), 7) for db in (0.0, 6.0))
    gains = np.array([shadowed.gains(np.array([n]), nodes, 11 + n % 5, n) for n in nodes])
    assert np.array_equal(gains, gains.T)
    pairs = np.triu_indices(200, 1)
    assert np.std(10 * np.log10(gains[pairs] / plain.gains(*pairs, 11, 0))) == pytest.approx(
        6, 0.03
    )


def test_gains_follow_movers_until_they_stop():
    still, walking = np.array([[0.0, 0, 0, 0]]), np.array([[0.0, 1, 0, 0], [9, 10, 0, 0]])
    tracks = Tracks({"a": still, "b": walking, "c": np.array([[0.0, 0, 2, 0]])})
    paths = PathLossPaths(tracks, Propagation(path_loss_exponent=2.0), 1)
    for time_s, gain in ((4, 1 / 25), (20, 1 / 100), (0, 1)):
        assert row(paths.gains, 0, time_s=time_s) == [0, gain, 1 / 4]
    assert paths.positions_at(4)[1].tolist() == [5, 0, 0]
    assert paths.changes_until_s == 9
    assert paths.epoch(4) != paths.epoch(9) == paths.epoch(20)


def test_with_ratios_what_was_never_heard_has_no_path_and_dead_rows_count():
    rows = (0, 1, 11, 0, -60, 0.9), (0, 1, 11, 1, NAN, 0), (0, 1, 11, 2, NAN, NAN)
    paths = MeasuredPaths(table(*rows, (0, 2, 11, 0, NAN, 0)), 40, False)
    assert row(paths.gains, 0) == [0, 0.01, 0]
    assert row(paths.ratios, 0) == [0, 0.3, 0]
    for ask in (paths.gains, paths.ratios):
        assert row(ask, 1) == [0, 0, 0]
        assert row(ask, 0, channel=12) == [0, 0, 0]
    assert paths.varies_by_channel
    assert paths.positions_at(0) is None


def test_levels_alone_stand_for_the_way_back_too():
    rows = (0, 1, ANY_CHANNEL, 0, -60, NAN), (1, 0, ANY_CHANNEL, 0, NAN, NAN)
    paths = MeasuredPaths(table(*rows, with_ratios=False), 40, False)
    assert row(paths.gains, 1) == [0.01, 0, 0]
    assert paths.ratios(ALL, ALL, 11, 0) is None
    assert not paths.varies_by_channel


def test_ratios_alone_take_the_stated_level():
    ratios = table((0, 1, ANY_CHANNEL, 0, NAN, 0.5), (0, 2, ANY_CHANNEL, 0, NAN, 0))
    paths = MeasuredPaths(ratios, 40, False, stated_level=-70)
    assert row(paths.gains, 0) == [0, 1e-3, 0]
    assert row(paths.ratios, 0) == [0, 0.5, 0]
    with pytest.raises(ValueError, match="needs a stated level"):
        MeasuredPaths(ratios, 40, False)


ROWS = st.tuples(
    st.sampled_from([(0, 1), (1, 0), (2, 1)]),
    st.sampled_from([ANY_CHANNEL, 11, 12]),
    st.integers(0, 3),
    st.sampled_from([(-50, 1), (-50, 0.5), (-70, 0.5), (NAN, 0)]),
).map(lambda drawn: (*drawn[0], drawn[1], drawn[2], *drawn[3]))


def by_hand(rows, pair, channel, time_s):
    rows = [r for r in rows if r[:2] == pair]
    rows = [r for r in rows if r[2] == channel] or [r for r in rows if r[2] == ANY_CHANNEL]
    times = [r[3] for r in rows]
    now = max([t for t in times if t <= time_s], default=min(times, default=0))
    rows = [r for r in rows if r[3] == now]
    levels = [r[4] for r in rows if r[5]]
    return (10 ** (np.mean(levels) / 10), np.mean([r[5] for r in rows])) if levels else (0, 0)


@settings(max_examples=60)
@given(st.lists(ROWS, min_size=1, max_size=10))
def test_following_time_gives_the_latest_rows_and_a_new_epoch_at_each_change(rows):
    paths = MeasuredPaths(table(*rows), 0, True, stated_level=-70)
    senders, hearers = np.divmod(np.arange(9), 3)
    pairs, channels = list(zip(senders, hearers, strict=True)), (11, 12, 13)
    states = [[[by_hand(rows, p, c, t) for p in pairs] for c in channels] for t in range(5)]
    for time_s, state in enumerate(states):
        for channel, expected in zip(channels, state, strict=True):
            found = [ask(senders, hearers, channel, time_s) for ask in (paths.gains, paths.ratios)]
            np.testing.assert_allclose(np.transpose(found), expected)
    changes = [t for t in range(1, 5) if states[t] != states[t - 1]]
    assert [t for t in range(1, 5) if paths.epoch(t) != paths.epoch(t - 1)] == changes
    assert paths.changes_until_s == max(changes, default=0)
