"""Files of other simulators mean what they do there."""

import json
from pathlib import Path

import pytest

from air_interface.errors import InputError
from spatial_csma import load_scenario
from spatial_csma.scenario.saving import save_scenario
from tests.support.site_formats import means, measurements, motion
from tests.support.sites import site, written

OTNS = "nodes:\n  - {id: 1, pos: [0, 0, 0]}\n  - {id: 2, pos: [300, 40, 0]}\n"


def simulation(*motes):
    return "<simconf><simulation>{}</simulation></simconf>".format(
        "".join(
            f"<mote><interface_config>Position<x>{x}</x><y>0</y><z>{z}</z></interface_config>"
            f"<interface_config>MoteID<id>{name}</id></interface_config></mote>"
            for name, x, z in motes
        )
    )


def places(scenario, time_s=0):
    return scenario.world.site.at(time_s).positions.tolist()


def stored(scenario):
    Path("kept").mkdir()
    save_scenario(scenario, Path("kept"))
    return load_scenario("kept/scenario.toml")


def test_cooja_moves_motes_by_index_from_where_they_stand():
    scenario = site(
        layout__file=written("a.csc", simulation((2, 0, 0), (7, 0, 0), (1, 30, 2), (3, 60, 0))),
        layout__mobility=written("a.dat", "0 0 1 1\n2 4 30 9\n0 6 2 2\n"),
        layout__coincident="merge",
    )
    for one in (scenario, stored(scenario)):
        assert one.link_ids == ("2", "1", "3")
        assert places(one, 3.9) == [[1, 1, 0], [30, 0, 2], [60, 0, 0]]
        assert places(one, 5) == places(one, 6) == [[1, 1, 0], [30, 9, 2], [60, 0, 0]]
        assert not one.world.enters_s


def test_other_traces_move_coojas_motes_by_id():
    scenario = site(
        layout__file=written("a.csc", simulation((1, 0, 0), (2, 30, 0))),
        layout__mobility=written("a.tcl", "$node_(1) set X_ 5\n$node_(1) set Y_ 6\n"),
    )
    assert places(scenario) == [[5, 6, 0], [30, 0, 0]]


@pytest.mark.parametrize(
    ("lines", "enters_s"),
    [
        ('$node_(4) set X_ 8\n$node_(4) set Y_ 9\n$ns_ at 70 "$node_(4) setdest 8 9 3"\n', 70),
        ('$ns_ at 70 "$node_(4) set X_ 8"\n$ns_ at 70 "$node_(4) set Y_ 9"\n', 70),
        ('$node_(4) set X_ 8\n$node_(4) set Y_ 9\n$ns_ at 70 "$node_(4) setdest 1 1 3"\n', None),
    ],
    ids=["as SUMO writes it", "placed late", "only paused"],
)
def test_a_node_that_enters_late_is_absent_until_then(lines, enters_s):
    text = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n" + lines
    assert motion(text)[0].enters_s == ({"4": 70} if enters_s else {})
    world = site(layout__mobility=written("cars", text)).world
    assert world.enters_s == ({1: 70} if enters_s else {})


def test_bonnmotions_setdest_in_three_dimensions():
    start = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"
    moves = '$ns_ at 0 "$node_(0) setdest 20 30 61 7"\n$ns_ at 5 "$node_(0) setdest 0 0 0 0"\n'
    tracks, _ = motion(start + "$node_(0) set Z_ 1\n" + moves)
    assert [tracks.positions_at(t)[0].tolist() for t in (1, 9)] == [[2, 3, 7], [10, 15, 31]]
    with pytest.raises(InputError, match="line 3: setdest has four numbers"):
        motion(start + moves)


@pytest.mark.parametrize(
    ("text", "scale", "second"),
    [
        (OTNS, None, [30, 4, 0]),
        (OTNS, 0.25, [75, 10, 0]),
        ("x,y,z\n0,0,0\n8,2,4\n", 0.5, [4, 1, 2]),
    ],
)
def test_the_scale_is_the_metres_in_a_unit_and_applies_once(text, scale, second):
    scenario = site(layout__file=written("given", text), layout__scale=scale)
    assert places(scenario)[1] == places(stored(scenario))[1] == second


def test_a_scale_with_nothing_to_scale():
    with pytest.raises(InputError, match=r"layout\.scale is for x and y"):
        site(layout__file=written("map", "lat,lon\n47,8\n"), layout__scale=2)
    assert "layout.scale has no effect" in "".join(site(layout__scale=2).warnings)


def test_each_part_of_a_geojson_shape_is_a_link():
    points = [[8, 47], [8.001, 47], [8, 47.001]]

    def links(*shapes):
        features = [
            {"geometry": shape, "id": name} for name, shape in zip("ab", shapes, strict=False)
        ]
        return site(layout__file=written("map", json.dumps({"features": features}))).world.layout

    single = {
        "type": "GeometryCollection",
        "geometries": [{"type": "Point", "coordinates": points[2]}],
    }
    assert links({"type": "MultiPoint", "coordinates": points[:2]}, single).ids == (
        "a-1",
        "a-2",
        "b",
    )
    lines = links({"type": "MultiLineString", "coordinates": [points[:2], points[1:]]})
    assert lines.receivers[0].tolist() == lines.positions[1].tolist()


def test_tsch_sim_positions():
    types = [
        {"NAME": "root", "START_ID": 5, "COUNT": 1},
        {"NAME": "leaf", "COUNT": 2, "POSITIONS": [{"ID": 6, "X": 1, "Y": 2}]},
    ]
    placed = [{"ID": 6, "X": "3.5"}, {"ID": 7, "X": -1, "Y": 4}, {"ID": 9, "X": 8, "Y": 8}]
    file = written("config", json.dumps({"NODE_TYPES": types, "POSITIONS": placed}))
    scenario = site(layout__file=file)
    assert scenario.link_ids == ("5", "6", "7")
    assert places(scenario) == [[0, 0, 0], [3.5, 2, 0], [-1, 4, 0]]
    assert "such as 9" in scenario.warnings[0] and "at (0, 0), such as 5" in scenario.warnings[1]
    with pytest.raises(InputError, match=r"is in no known format"):
        site(channel__measurements=file)


def test_babblesim_attenuations():
    table, _ = measurements("# lab\n0 1 : 50\n1 0: 52.5 # back\n\n0 1 : 51\n")
    assert means(table) == {("0", "1"): -51, ("1", "0"): -52.5}
    assert not table.is_rssi
    with pytest.raises(InputError, match="leaves out 3 of the paths"):
        measurements("0 1 : 50\n1 0 : 50\n0 2 : 80\n")
    with pytest.raises(InputError, match=r"line 2: .* timed attenuations is not read"):
        measurements('0 1 : 50\n1 0 : "walk.txt"\n')
