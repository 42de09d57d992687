"""Layouts that name nodes, powers and channels."""

import contextlib
import gzip
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from air_interface.errors import InputError
from channel_emulator.geometry import Layout
from spatial_csma import load_scenario
from spatial_csma.scenario.saving import save_scenario
from spatial_csma.site_files.layout_file import format_layout, parse_layout
from tests.support.sites import site, written

EVERYTHING = "id,x,y,tx,rx,power,channel\na,0,0,p,q,-3,11\nb,5,0,r,s,,12\n"


def parse(text, coincident="refuse"):
    data = text if isinstance(text, bytes) else text.encode()
    return parse_layout(data, "site", [], coincident=coincident).layout


@pytest.mark.parametrize(
    "text",
    [
        "tx,rx\n1,11\n3,4\n",
        "Our links\n\nFrom;To\n1,0;11,0\n3;4\n",
        "dst\tsrc\n11.0\t1.0\n4\t3\n",
        "sender receiver note\n1 11 far\n3 4\n",
        "# tx rx\n1 11\n3 4\n",
        "id,tx node,rx node\n,1,11\n,3,4\n",
        gzip.compress("tx,rx\n1,11\n3,4\n".encode("utf-16"), mtime=0),
    ],
)
def test_the_same_links_however_they_were_saved(text):
    layout = parse(text)
    assert (layout.ids, layout.ends) == (("1-to-11", "3-to-4"), (("1", "11"), ("3", "4")))
    assert layout.positions is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tx,rx\n1,2\n3,3.0\n", "row 3: tx and rx are both '3'"),
        ("tx,rx\na,b\nc\n", "row 3: rx is missing"),
        ("tx,rx\na,b\na,b\n", "row 3: the id 'a-to-b' is already used in row 2"),
        ("tx,rx,channel\na,b,1.5\n", "row 2: channel = '1.5' is not a whole number"),
        ("tx,rx,channel\na,b,-1\n", "row 2: channel = '-1' is not a whole number"),
        ("tx,rx,channel\na,b,11\nc,d,\n", "row 3: channel is missing"),
        ("tx,rx,power\na,b,250\n", "row 2: tx_power_dbm = 250 is outside"),
        ("tx,rx,power (mW)\na,b,2\n", "in dBm"),
        ("tx,rx,x\na,b,2\n", "needs both x and y"),
        ("tx,rx,x,y,rx_x,rx_y\na,b,0,0,1,0\nb,c,1,1,2,0\n", "row 3: the node 'b' is at another"),
        ("tx,rx,x,y\na,b,0,0\nc,b,0,0\n", "rows 2 and 3: links 'a-to-b' and 'c-to-b' are at"),
    ],
)
def test_a_bad_link_is_refused_by_row(text, message):
    with pytest.raises(InputError) as refusal:
        parse(text)
    assert message in str(refusal.value)


def test_a_link_that_reads_as_a_comment_is_pointed_out():
    warnings = []
    assert parse_layout(b"tx,rx\n# hall\n#7,b\nc,d\n", "site", warnings).layout.ids == ("c-to-d",)
    assert warnings[0] == "site, row 3 looks like a link but is a comment, so it was skipped"
    with pytest.raises(InputError, match="row 2: column 1 holds #N/A"):
        parse("tx,rx\n#N/A,b\nc,d\n")


def test_one_node_may_send_on_several_links():
    assert parse("tx,rx,x,y\na,b,0,0\na,c,0,0\n").ids == ("a-to-b", "a-to-c")


def test_a_links_nodes_power_and_channel_are_read():
    file = written("site.csv", EVERYTHING)
    layout = site(layout__file=file, radio__tx_power_dbm=1).world.layout
    assert (layout.ends, layout.channels.tolist()) == ((("p", "q"), ("r", "s")), [11, 12])
    np.testing.assert_equal(layout.powers_dbm, [-3, np.nan])


def test_a_saved_scenario_has_the_same_layout():
    text = "tx,rx,lat,lon,power,channel\na,b,47,8,-3,11\nc,d,47,8,,12\ne,f,47.001,8,0,11\n"
    keys = {"layout__coincident": "spread", "radio__tx_power_dbm": 1}
    first = site(layout__file=written("site.csv", text), **keys)
    save_scenario(first, Path())
    again = load_scenario("scenario.toml")
    np.testing.assert_equal(vars(again.given_layout), vars(first.given_layout))
    assert not any("layout.csv" in warning for warning in again.warnings)


names = st.text("ab #,;\"'=+-@|/ü12\t ", min_size=1, max_size=8).map(" ".join).map(str.split)
names = names.filter(bool).map(" ".join) | st.sampled_from(["a;1;2;b", "1|2|3|4", "tx", "=1"])


@given(st.lists(names, min_size=2, max_size=5, unique=True), st.integers(0, 2), st.data())
def test_the_clean_form_keeps_everything_and_holds_no_formula(nodes, sides, data):
    links = len(nodes) - 1
    points = np.array([[node / 3, -node, 0.5] for node in range(len(nodes))])

    def column(values):
        lists = st.lists(values, min_size=links, max_size=links)
        return data.draw(st.none() | lists.map(np.array))

    layout = Layout(
        ids=tuple(nodes[:-1]),
        positions=points[:-1] if sides else None,
        receivers=points[1:] if sides == 2 else None,
        ends=tuple(pairwise(nodes)),
        powers_dbm=column(st.just(np.nan) | st.floats(-200, 100)),
        channels=column(st.integers(0, 200)),
        origin=data.draw(st.sampled_from([None, (-33.9, 151.2)])) if sides else None,
    )
    text = format_layout(layout)
    np.testing.assert_equal(vars(parse(text)), vars(layout))
    assert not any(line[1] in "=+-@" for line in text.splitlines())


titles = st.sampled_from(
    [
        "id",
        "tx",
        "rx",
        "x",
        "y",
        "z",
        "lat",
        "lon",
        "rx_lat",
        "rx_lon",
        "alt",
        "rx_alt",
        "power",
        "ch",
        "rate",
    ]
)
cells = st.sampled_from(["", "0", "1", "1.0", "-2", "90", "180", "1e9", "1e999", "a", "NA"])


@given(
    st.sampled_from([["tx", "rx"], ["lat", "lon"], ["x", "y"]]),
    st.lists(titles, max_size=4),
    st.lists(st.lists(cells, min_size=6, max_size=6), max_size=4),
    st.sampled_from(["refuse", "merge", "spread"]),
)
def test_any_table_is_refused_cleanly_or_can_be_stored(start, more, rows, coincident):
    header = start + more
    text = "\n".join(",".join(row[: len(header)]) for row in [header, *rows])
    layout = None
    with contextlib.suppress(InputError):
        layout = parse(text, coincident)
    if layout:
        np.testing.assert_equal(vars(parse(format_layout(layout))), vars(layout))
