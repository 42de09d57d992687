"""Layouts that run, but get a warning; and their innocent neighbours, which get none."""

from pathlib import Path

import pytest

from air_interface.errors import InputError
from spatial_csma import load_scenario
from spatial_csma.site_files.layout_file import format_layout, parse_layout
from tests.support.commands import ROOT

TOWN = "a,13.4051,52.5203\nb,13.3777,52.5163\nc,13.4543,52.5075\n"


def warnings_of(text):
    warnings = []
    parse_layout(text.encode(), "site.csv", warnings)
    return warnings


def scenario_warnings(text, **channel):
    Path("site.csv").write_text(text)
    return load_scenario({"layout": {"file": "site.csv"}, "channel": channel}).warnings


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\n" + TOWN,
        "id,y,x\n" + TOWN,
        TOWN,
        "x,y\n-122.42,37.77\n-122.27,37.81\n",
        "x,y\n2.3522,48.8566\n5.3698,43.2965\n-0.5792,44.8378\n",
        "x,y,rx_x,rx_y\n151.2093,-33.8688,151.2101,-33.8679\n",
    ],
)
def test_degrees_that_are_named_x_and_y_are_refused(text):
    with pytest.raises(InputError, match="name the columns lon and lat"):
        warnings_of(text)


def test_lengths_that_look_like_degrees_are_stored_with_their_unit():
    layout = parse_layout(f"id,x (m),y (m)\n{TOWN}".encode(), "site.csv", []).layout
    again = parse_layout(format_layout(layout).encode(), "stored.csv", []).layout
    assert again.positions.tolist() == layout.positions.tolist()


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("id,x,y\nab,0,0\na\u200db,1,0\n", r"'ab' and 'a\u200db' differ only in invisible"),
        ("id,x,y\n\u2764,0,0\n\u2764\ufe0f,1,0\n", "differ only in invisible"),
        ("id,x,y\nroom 1,0,0\nroom  1,1,0\n", "differ only in invisible"),
    ],
)
def test_a_doubtful_file_is_read_with_a_warning(text, doubt):
    (warning,) = warnings_of(text)
    assert doubt in warning


@pytest.mark.parametrize(
    "text",
    [
        "id,x (m),y (m)\n" + TOWN,
        "x,y\n0.1234,0.9876\n0.8765,0.2345\n0.5551,0.4449\n",
        "x,y\n50.5,40.5\n52,41\n51.25,43\n",
        "x,y\n451234.1234,5411234.1234\n451236.5678,5411233.5678\n",
        "0 0\n1 0\n2 0\n0 1\n1 1\n2 1\n",
        "0 4\n1.5 1\n2 3\n5 2\n",
    ],
)
def test_an_ordinary_file_gets_none(text):
    assert warnings_of(text) == []


def test_one_long_link_among_short_ones_is_named():
    (warning,) = scenario_warnings(
        "id,x,y,rx_x,rx_y\na,0,0,1,0\nb,0,1,1,1\nlong,0,2,50,2\nc,0,3,4,3\n"
    )
    assert warning.startswith("link 'long' is 50 long, and agents ignore interferers beyond")


def test_one_doubt_does_not_hide_another():
    lonely, long = scenario_warnings("x,y\n0,0\n100,0\n", link_distance=5)
    assert "no link has a neighbour" in lonely
    assert "a link is 5 long" in long
    long, small = scenario_warnings("x,y\n0,0\n1,0\n", link_distance=5)
    assert "a link is 5 long" in long
    assert "the whole layout spans 1" in small


def test_of_many_long_links_the_longest_is_named():
    (warning,) = scenario_warnings(
        "x,y,rx_x,rx_y\n" + "".join(f"0,{i},{10 + i},{i}\n" for i in range(8))
    )
    assert warning.startswith("link '7' is 17 long")
    assert "(the longest of 8)" in warning


@pytest.mark.parametrize("source", ["paper", *sorted(ROOT.glob("examples/*.toml"))])
def test_what_ships_gets_no_warning(source):
    assert load_scenario(source).warnings == ()
