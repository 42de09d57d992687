"""Other simulators' files as layouts, and files that are no layout."""

import contextlib
import gzip
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from air_interface.errors import InputError
from spatial_csma.site_files.layout_file import parse_layout


def parse(text):
    return parse_layout(text if isinstance(text, bytes) else text.encode(), "site", []).layout


def mote(name, position):
    return (
        f"<mote><interface_config>\n org.contikios.cooja.interfaces.Position\n {position}"
        "</interface_config><interface_config>org.contikios.cooja.mspmote.interfaces.MspMoteID"
        f"<id>{name}</id></interface_config></mote>"
    )


def simulation(motes):
    plugin = "<plugin><plugin_config><mote>0</mote></plugin_config><z>3</z></plugin>"
    return f'<?xml version="1.0"?>\n<simconf><simulation>{motes}</simulation>{plugin}</simconf>'


OLD = simulation(mote(4, "<x>1.5</x><y>2.0</y><z>0.0</z>") + mote(9, "<x>3</x><y>4</y><z>1</z>"))
NEW = simulation(
    "<motetype>" + mote(4, '<pos x="1.5" y="2.0" />') + "</motetype>"
    "<motetype>" + mote(9, '<pos x="3.0" y="4.0" z="1.0" />') + "</motetype>"
)
OTNS = """network:
    pos-shift: [10, 0, 0]
    base-id: 3
nodes:
    - id: 1
      type: router
      pos: [5, 20, 0]
    - {id: 6, type: sed, pos: [20, 40, 10]}
"""
GEOJSON = json.dumps({"type": "Feature", "geometry": {"type": "Point", "coordinates": [8, 47]}})


@pytest.mark.parametrize(
    "text",
    [OLD, NEW, OTNS, NEW.encode("utf-16"), gzip.compress(OTNS.encode(), mtime=0)],
    ids=["old", "new", "otns", "utf-16", "gzip"],
)
def test_each_node_is_a_link_in_metres(text):
    layout = parse(text)
    assert (layout.ids, layout.positions.tolist()) == (("4", "9"), [[1.5, 2, 0], [3, 4, 1]])


REFUSED = {
    "mote 2: y is missing": OLD.replace("<y>4</y>", ""),
    "mote 2: the id '4' is already used in mote 1": OLD.replace(">9<", ">4<"),
    "no motes": simulation(""),
    "not valid XML": OLD[:-5],
    "has a DOCTYPE": '<!DOCTYPE simconf [<!ENTITY a "1">]>\n<simconf >&a;</simconf>',
    "node 1: pos must be": OTNS.replace("[5, 20, 0]", "5"),
    "node 2: pos 'far' is not": OTNS.replace("40", "far"),
    "site, line 3: YAML aliases": "a: &a [1, 2]\nnodes:\n  - pos: *a\n",
    "too deep": "nodes:\n  - pos: " + "[" * 30 + "]" * 30,
    "not valid YAML": OTNS.replace("]}", "}"),
    "unpacks to over the limit of 32 MiB": gzip.compress(bytes(2**20)) * 33,
    "levels; give it as channel.measurements": "src,dst,rssi\na,b,-60\n",
    "has no links": '<kml xmlns="k"><coordinates>8.5,47.3,0</coordinates></kml>',
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_named(message):
    with pytest.raises(InputError) as refusal:
        parse(REFUSED[message])
    assert message in str(refusal.value)


@pytest.mark.parametrize("title", ["[layout]", "<survey> of 2020", "From To", "nodes: 2, pos: m"])
def test_a_title_does_not_make_a_table_another_kind(title):
    assert parse(f"{title}\nid,x,y\na,1,2\nb,3,4\n").ids == ("a", "b")


@given(
    st.sampled_from([OLD, NEW, OTNS, GEOJSON]),
    st.floats(0, 1),
    st.integers(0, 12),
    st.text('<>/&*![]{}:,"- \n019e.\\ux\x01', max_size=4),
)
def test_a_damaged_file_gives_a_layout_or_a_clean_error(text, where, cut, inserted):
    at = int(where * len(text))
    with contextlib.suppress(InputError):
        assert np.isfinite(parse(text[:at] + inserted + text[at + cut :]).positions).all()


words = st.sampled_from(
    [
        "type",
        "features",
        "geometry",
        "geometries",
        "coordinates",
        "properties",
        "id",
        "crs",
        "name",
        "Point",
        "LineString",
        "MultiPoint",
        "lat",
        "alt",
    ]
)
documents = st.recursive(
    words | st.none() | st.integers(-1, 99) | st.just([8, 47]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
    max_leaves=6,
)


@given(st.sampled_from(["Point", "LineString", "MultiLineString"]), documents, documents, documents)
def test_any_json_gives_a_layout_or_a_clean_error(kind, coordinates, properties, other):
    feature = {"geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}
    with contextlib.suppress(InputError):
        assert np.isfinite(parse(json.dumps({"features": [feature, other]})).positions).all()
