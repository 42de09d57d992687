"""Latitude and longitude, in tables and in GeoJSON; and links at one position."""

import io
import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from air_interface.errors import InputError
from spatial_csma.site_files.layout_file import parse_layout
from spatial_csma.site_files.layouts.table import OF_LINKS

TABLE = "name,lat,lon\na,60,10\nb,60.01,10\nc,60,10.01\n"


def parse(text, warnings=None, coincident="refuse"):
    data = text if isinstance(text, bytes) else text.encode()
    return parse_layout(data, "site", [] if warnings is None else warnings, OF_LINKS, coincident)


def feature(coordinates, kind="Point", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members}, indent=1)


def workbook(text):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for line in text.split():
        book.active.append([float(cell) if cell[0].isdigit() else cell for cell in line.split(",")])
    book.save(data)
    return data.getvalue()


def crs(name):
    return {"type": "name", "properties": {"name": name}}


POINTS = [
    feature([10, 60], name="a", lat=0),
    feature([10, 60.01], name="b"),
    feature([[10.01, 60]], "MultiPoint", name="c"),
]


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "Longitude (deg);Latitude (°N);Name\n10;60;a\n10;60,01;b\n10,01;60;c\n",
        "id x (lon) y (lat)\na 10 60\nb 10 60.01\nc 10.01 60\n",
        "id,lat,lng,altitude\na,60,10,451\nb,60.01,10,NA\nc,60,10.01,440\n",
        pytest.param(workbook(TABLE), id="xlsx"),
        collection(*POINTS),
        collection(*POINTS, {"geometry": None}, crs=crs("urn:ogc:def:crs:EPSG::4326")),
    ],
)
def test_degrees_become_metres_east_and_north(text):
    warnings = []
    layout = parse(text, warnings).layout
    # At 60 degrees north, WGS 84 has 111,412 m to a degree of latitude and 55,800 m of longitude.
    steps = layout.positions[1:] - layout.positions[0]
    assert steps == pytest.approx(np.array([[0, 1114.12, 0], [558, 0, 0]]), abs=0.1)
    assert layout.ids == ("a", "b", "c")
    assert layout.origin == pytest.approx((60.005, 10.005), abs=1e-3)
    assert any("lengths are now metres" in warning for warning in warnings)


@pytest.mark.parametrize("longitudes", [(179.995, -179.995), (179.995, 180.005), (359.995, 0.005)])
def test_a_site_may_lie_across_any_meridian(longitudes):
    layout = parse("lat,lon\n0,{}\n0,{}\n".format(*longitudes)).layout
    assert np.diff(layout.positions[:, 0]) == pytest.approx([1113.19], abs=0.01)


def test_x_and_y_come_before_degrees():
    layout = parse("lat,lon,x,y\n60,10,1,2\n").layout
    assert (layout.positions.tolist(), layout.origin) == ([[1, 2, 0]], None)


def test_a_wide_site_is_told_how_much_it_shrinks():
    warnings = []
    parse("lat,lon\n0,0\n0,10\n", warnings)
    assert "shortens distances by up to 0.4%" in warnings[1]


def test_a_line_is_a_link_with_both_ends():
    line = feature([[10, 60, 2], [10, 60.001, 5]], "LineString", rate=0.1, power=-3, channel=11)
    warnings = []
    layout, rates, _ = parse(collection(POINTS[0], line | {"id": 7}), warnings)
    assert (layout.receivers - layout.positions)[0] == pytest.approx([0, 111.41, 3], abs=0.01)
    assert (layout.ids, rates, *layout.powers_dbm, *layout.channels) == (("7",), [0.1], -3, 11)
    assert "skipped 1 point" in warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n151.2,-33.9\n", "row 2: latitude 151.2 and longitude -33.9 are not on the"),
        (collection(feature([-33.9, 151.2])), "are the two swapped?"),
        ("lat,lon\n5411234,451234\n", "columns x and y"),
        (TABLE + "d,0,0\n", "row 5 is 6,"),
        ("lat,lon\n47°18'N,8°31'E\n", "give decimal degrees"),
        ("lat,lon\n47,3,8,5\n", "row 2: 4 cells, but 2 columns"),
        ("lat,lon (W)\n47,8\n", "west negative"),
        ("lat,lon,rx_lat\n47,8,47\n", "needs both rx_lat and rx_lon"),
        (collection(*POINTS, crs=crs("EPSG:2056")), "coordinate system 'EPSG:2056'"),
        (collection(feature([[0, 0], [1, 0], [1, 1]], "LineString")), "no Point or two-point"),
        (collection(POINTS[0], feature([1])), "feature 2: a position must be"),
        (collection(feature([float("nan"), 1])), "feature 1: lon = 'NaN'"),
        ("// ours\n" + collection(*POINTS), "line 1: not valid GeoJSON"),
        (TABLE + "Total,180.01,30.01\n", "looks like a summary row"),
        (collection(*POINTS)[:90], "not valid GeoJSON"),
        pytest.param('{"features":' + "[" * 200_000, "nested too deeply", id="deep"),
        (TABLE + "d,60,10\n", "'a' and 'd' are at the same position (60, 10); with 1 link"),
    ],
)
def test_a_bad_map_is_refused_with_its_place(text, message):
    with pytest.raises(InputError) as refusal:
        parse(text)
    assert message in str(refusal.value)


def test_merging_keeps_the_first_with_all_its_columns():
    warnings = []
    text = "id,x,y,rate,power,channel\na,0,0,0.1,1,1\nb,0,1e-12,0,2,2\nc,4,0,0.3,3,3\nd,0,0,0,4,4"
    layout, rates, _ = parse(text, warnings, "merge")
    assert (layout.ids, rates) == (("a", "c"), [0.1, 0.3])
    assert layout.powers_dbm.tolist() == layout.channels.tolist() == [1, 3]
    assert "left out 2 links" in warnings[0]


def test_spreading_follows_the_documented_spiral():
    positions = parse("x,y\n0,0\n0,0\n0,0\n", coincident="spread").layout.positions
    offsets = positions[1:, 0] + 1j * positions[1:, 1]
    assert np.abs(offsets) == pytest.approx([0.1, 0.1 * 2**0.5])
    assert np.angle(offsets, deg=True) % 360 == pytest.approx([137.5, 275], abs=0.02)


def test_a_named_node_is_spread_in_every_link_that_it_has():
    text = "tx,rx,x,y,rx_x,rx_y\na,b,0,0,5,0\nc,b,0,0,5,0\nd,c,9,9,0,0\n"
    layout = parse(text, coincident="spread").layout
    assert layout.positions[1].tolist() == layout.receivers[2].tolist() != [0, 0, 0]
    assert layout.receivers[:2].tolist() == [[5, 0, 0]] * 2


@given(st.lists(st.sampled_from([0, 0.001, 0.1, 7]), min_size=2, max_size=30))
def test_spreading_parts_all_links_and_leaves_the_first_in_place(xs):
    text = "x,y\n" + "".join(f"{x},0\n" for x in xs)
    positions = parse(text, coincident="spread").layout.positions
    assert pdist(positions).min() > 1e-5
    assert all(positions[xs.index(x)].tolist() == [x, 0, 0] for x in xs)
    assert np.hypot(positions[:, 0] - xs, positions[:, 1]).max() <= 0.1 * len(xs) ** 0.5
