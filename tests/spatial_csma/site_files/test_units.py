"""A unit in a title, or in a row below it, counts in every kind of table."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from air_interface.errors import InputError
from spatial_csma.site_files.arrivals import parse_timed_arrivals
from spatial_csma.site_files.layout_file import parse_layout
from spatial_csma.site_files.node_file import read_node_file
from tests.support.site_formats import measurements

METRES = {"m": 1, "km": 1000, "Kilometres": 1000, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
METRES |= {"feet": 0.3048, "in": 0.0254, "yd": 0.9144, "miles": 1609.344, "\xb5m": 1e-6}
SECONDS = {"s": 1, "ms": 0.001, "msec": 0.001, "\xb5s": 1e-6, "min": 60, "minutes": 60}
SECONDS |= {"h": 3600, "Hours": 3600, "days": 86_400, "milliseconds": 0.001}
STYLES = st.sampled_from(
    ["{} ({})", "{} [{}]", "{}_{}", "{} in {}", "{} (in {})", "{} \uff08{}\uff09", None]
)


def table(units, style, *rows):
    """`units` is by title. With no style, they are in a row of their own."""
    titles = [style.format(*each) if style and each[1] else each[0] for each in units.items()]
    lines = [titles, *([] if style else [units.values()]), *rows]
    return "".join(",".join(map(str, line)) + "\n" for line in lines).encode()


def nodes(data):
    Path("nodes.csv").write_bytes(data)
    return read_node_file("nodes.csv", [], "refuse", None)


@given(st.sampled_from(list(METRES)), st.sampled_from(list(METRES)), STYLES)
def test_lengths_become_metres(flat, high, style):
    units = {"id": "", "x": flat, "y": flat, "z": high, "rx_x": "", "rx_y": ""}
    layout = parse_layout(table(units, style, ["a", 5, 0, 2, 900, 0]), "site", []).layout
    assert layout.positions[0] == pytest.approx([5 * METRES[flat], 0, 2 * METRES[high]])
    assert layout.receivers[0] == pytest.approx([900 * METRES[flat], 0, 2 * METRES[high]])


@given(st.sampled_from(list(SECONDS)), STYLES)
def test_times_become_seconds(unit, style):
    seconds = pytest.approx(200 * SECONDS[unit])
    placed = table({"id": "", "x": "", "y": "", "interval": unit}, style, ["a", 0, 0, 200])
    listed = table({"id": "", "interval": unit}, style, ["a", 200], ["b", ""])
    assert nodes(placed).columns["interval_s"] == [seconds]
    assert nodes(listed).columns["interval_s"] == [seconds, None]
    arrivals = table({"time": unit, "node": ""}, style, [200, "a"])
    assert parse_timed_arrivals(arrivals, "file", [])[0].time_s == seconds
    titles = {"time": unit, "src": "", "dst": "", "rssi": ""}
    levels = table(titles, style, [0, "a", "b", -60], [200, "a", "b", -70])
    assert measurements(levels)[0].times_s[1] == seconds


def test_an_altitude_in_feet_and_a_scale_that_overrides_the_header():
    on_map = parse_layout(b"lat,lon,alt (ft)\n47,8,100\n", "site", []).layout
    scaled = parse_layout(b"x (cm),y (cm)\n70,0\n", "site", [], scale=0.01).layout
    assert (on_map.positions[0, 2], scaled.positions[0, 0]) == (30.48, 0.7)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"id,x,y,interval (slots)\na,0,0,2\n", "'slots' is no unit such as s or ms"),
        (b"id,interval (Hz)\na,2\n", "'Hz' is no unit such as s or ms"),
        (b"id,x,y,interval_s\n,,,min\na,0,0,2\n", "cannot be in s and in min"),
        (b"id,x (km),y (km)\n,m,m\na,0,0\n", "different units"),
        (b"id,x,y\n,px,px\na,0,0\n", "set layout.scale"),
        (b"id,x (\xc2\xb0),y (\xc2\xb0)\na,8,47\n", "name the columns lat and lon"),
        (b'id,x (mm),y (mm)\na,"1,500",0\n', "row 2: in 1,500, the mark could part thousands"),
        (b"id;interval (ms)\na;1.500\n", "line 2: in 1.500, the mark could part thousands"),
        (b"id,to\n,a\na,\n", "line 2: id is missing"),
        (b"id,x,y,rate (packets/s)\na,0,0,2\n", "in packets per slot"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        nodes(data)


def test_a_unit_counts_beside_a_remark():
    for data in (b"x (east) (km),y (north)\n5,2\n", b"x (east),y (north)\nkm,km\n5,2\n"):
        assert parse_layout(data, "site", []).layout.positions.tolist() == [[5000, 2000, 0]]


def test_other_files_are_no_list_of_ids():
    with pytest.raises(InputError, match="unclear what the 4 columns are"):
        nodes(b"0 1 : 50\n1 0: 52.5 # back\n0 1 : 51\n")
    with pytest.raises(InputError, match="has no nodes"):
        nodes(b"$node_(6) set X_ 780.0\n$node_(6) set Y_ 228.0\n")
