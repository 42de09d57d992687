import gzip
import math
from itertools import accumulate, pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import site_formats
from tests.support.site_formats import K7_HEAD, MEASURED, MOVING, means, measurements, motion

SAVED_AS = st.sampled_from(
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.rstrip("\n").encode(),
    ]
)


@st.composite
def sites(draw):
    """Levels both ways between some pairs of nodes."""
    nodes = st.lists(st.integers(0, 12), min_size=2, max_size=2, unique=True)
    level = st.integers(-12_000, -2_000).map(lambda hundredths: hundredths / 100)
    levels = {}
    for one, other in draw(st.lists(nodes, min_size=1, max_size=8)):
        levels[str(one), str(other)], levels[str(other), str(one)] = draw(level), draw(level)
    return levels


def in_each_format(levels):
    def lines(template):
        return "".join(
            template.format(a=a, b=b, level=level, loss=-level, back=-levels[b, a]) + "\n"
            for (a, b), level in levels.items()
        )

    yield K7_HEAD + lines("2021-03-04T10:00:00.0,{a},{b},11,{level},1.0,100")
    yield lines("gain\t{a}\t{b}\t{level}")
    yield lines("{a} {b} {level}")
    yield lines("0.0 nem:{a} pathloss nem:{b},{loss},{back}")
    yield "src,dst,rssi\n" + lines("{a},{b},{level}")
    yield "rx;tx;path loss\n# by hand\n" + lines("{b};{a};{loss}").replace(".", ",")
    nodes = sorted({one for one, _ in levels})
    rows = [[one, *(str(levels.get((one, other), "")) for other in nodes)] for one in nodes]
    yield "".join(",".join(row) + "\n" for row in [["tx\\rx", *nodes], *rows])


@settings(max_examples=25)
@given(sites(), SAVED_AS)
def test_a_site_reads_back_equal_from_each_format(levels, saved):
    for text in in_each_format(levels):
        assert means(measurements(saved(text))[0]) == levels, text


@st.composite
def walks(draw):
    """Waypoints of time, x and y."""
    coordinate = st.integers(-2000, 2000).map(lambda quarters: quarters / 4)
    points = draw(st.lists(st.tuples(coordinate, coordinate), min_size=2, max_size=5))
    times_s = accumulate(draw(st.integers(1, 40)) / 2 for _ in points)
    return [(time_s, *point) for time_s, point in zip(times_s, points, strict=True)]


def as_ns2(paths):
    for node, path in enumerate(paths):
        yield f"$node_({node}) set X_ {path[0][1]}\n$node_({node}) set Y_ {path[0][2]}"
        for (start_s, *start), (end_s, x, y) in reversed(list(pairwise(path))):
            speed = math.dist(start, (x, y)) / (end_s - start_s)
            yield f'$ns_ at {start_s} "$node_({node}) setdest {x} {y} {speed}"'


@settings(max_examples=40)
@given(st.lists(walks(), min_size=1, max_size=3), SAVED_AS)
def test_one_motion_in_three_formats_gives_the_same_positions(paths, saved):
    times_s = np.linspace(0, 105, 12)
    expected = np.zeros((len(times_s), len(paths), 3))
    for node, path in enumerate(paths):
        when, *axes = zip(*path, strict=True)
        expected[:, node, :2] = np.transpose([np.interp(times_s, when, axis) for axis in axes])
    bonnmotion = (" ".join(str(number) for point in path for number in point) for path in paths)
    cooja = (  # it has no moves, so it gets the positions at the times that are compared
        f"{node} {time_s} {x} {y}"
        for time_s, points in zip(times_s, expected, strict=True)
        for node, (x, y, _) in enumerate(points)
    )
    for lines in (as_ns2(paths), bonnmotion, cooja):
        tracks, _ = motion(saved("\n".join(lines) + "\n"))
        found = [tracks.positions_at(time_s) for time_s in times_s[:-1]]  # Cooja starts over
        np.testing.assert_allclose(found, expected[:-1], atol=1e-8)


@st.composite
def damaged(draw, samples):
    data = draw(st.sampled_from(list(samples.values()))).encode()
    odd = b'nan inf 1e999 1e-320 - 0 , ; " # { \xff \xe2\x80\x8b sep= nem: 99999999999'.split()
    pieces = st.sampled_from([*odd, b"\n", b" ", b""]) | st.binary(max_size=3)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(data)))
        data = data[:at] + draw(pieces) + data[at + draw(st.sampled_from([0, 1, 4, 20, 999])) :]
    return data


@settings(max_examples=200)
@given(damaged(MEASURED))
def test_damaged_measurements_are_usable_or_an_input_error(data):
    site_formats.check_measurements(data)


@settings(max_examples=150)
@given(damaged(MOVING))
def test_damaged_motion_is_usable_or_an_input_error(data):
    site_formats.check_motion(data)
