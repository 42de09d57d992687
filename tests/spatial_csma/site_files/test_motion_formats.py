from pathlib import Path

import numpy as np
import pytest

from air_interface.errors import InputError
from tests.support.site_formats import motion

START = "$node_(6) set X_ 0.0\n$node_(6) set Y_ 0.0\n"


def way(text, times_s, node=0):
    tracks, _ = motion(text)
    return np.round([tracks.positions_at(time_s)[node] for time_s in times_s], 9).tolist()


def test_ns2_commands_apply_in_order_of_time_and_each_ends_the_move_before_it():
    text = (
        "# nodes: 1\nset god_ [God instance]\n" + START + "$node_(6) set Z_ 2.0\n"
        "$god_ set-dist 0 1 2\n"
        '$ns_ at 8.0 "$node_(6) setdest 99.0 99.0 0.0"\n'
        '$ns_ at 1.0 "$node_(6) setdest 100.0 0.0 2.0"\n'
        '# $ns_ at 2.0 "$node_(6) setdest 0.0 0.0 9.0"\n'
        '$ns_ at 3.0 "$god_ set-dist 0 1 1"\n'
        '$ns_ at 6.0 "$node_(6) setdest 10.0 50.0 3.0"\n'
    )
    assert way(text, [1, 3, 6, 7, 50]) == [[0, 0, 2], [4, 0, 2], [10, 0, 2], [10, 3, 2], [10, 6, 2]]
    assert motion(text)[0].end_s == 8


def test_an_ns2_node_that_comes_in_later_waits_at_its_first_place():
    text = (
        START + '$ns_ at 0.0 "$node_(6) setdest 5.0 0.0 1.0"\n'
        "$node_(10) set X_ 7.0\n$node_(10) set Y_ 8.0\n$node_(10) set Z_ 0\n"
        '$ns_ at 20.0 "$node_(10) setdest 7.0 10.0 1.0"\n'
        '$ns_ at 30.0 "$node_(10) set X_ 40.0"\n'
    )
    assert motion(text)[0].nodes == ("6", "10")
    assert way(text, [0, 21, 29, 30], node=1) == [[7, 8, 0], [7, 9, 0], [7, 10, 0], [40, 10, 0]]


def test_an_ns2_file_is_never_run():
    with pytest.raises(InputError, match=r"line 3: .* read, not run"):
        motion(START + "exec touch ran\n")
    assert not Path("ran").exists()


def test_a_bonnmotion_node_waits_for_its_first_waypoint_and_stays_at_its_last():
    assert way("5 1 2 15 11 2\n0 0 0\n", [0, 10, 99]) == [[1, 2, 0], [6, 2, 0], [11, 2, 0]]


@pytest.mark.parametrize("mark", ["#3D\n", ""])
def test_bonnmotion_in_three_dimensions(mark):
    assert way(f"{mark}0 1 2 3 10 11 2 5\n", [5]) == [[6, 2, 4]]


def test_a_cooja_node_jumps_at_each_time():
    text = "#node time(s) x y\n0 2.0 10 0\n0 0.0 0 10\n\n0 1.0 10 10\n"
    assert way(text, [0.99, 1, 1.5]) == [[0, 10, 0], [10, 10, 0], [10, 10, 0]]


def test_a_cooja_file_starts_over_at_its_last_time():
    text = "#node time(ms) x(km) y(km)\n0 1000 1 0\n0 2000 2 0\n0 3000 3 0\n"
    found = way(text, [0, 2.5, 3, 3.9, 4, 5, 6.5, 301])
    assert [x for x, _, _ in found] == [1000, 2000, 3000, 3000, 1000, 2000, 3000, 1000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (START + '$ns_ at 1 "$node_(7) setdest 1 1 1"\n', "line 3: node 7 has no start"),
        (START + '$ns_ at 1 "$node_(6) setdest 1 1 -1"\n', "line 3: the speed -1 is outside"),
        ("0 1 2 10 5 5\n9 1 2 8 5 5\n", "line 2: the time goes back from 9 to 8"),
        ("0 1 2 10 5 5\n0 1 2 10 5\n", "line 2: 5 numbers"),
        ("0 0 1 2\n0 5 1\n1 0 1 1\n", "line 2: expected a node's number, a time, x and y"),
        ("set god_ [God instance]\n", "gives no node's position"),
    ],
)
def test_motion_that_makes_no_sense_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        motion(text)
