"""What every kind of table gets from the one reader, and columns that a caller asks for."""

import pytest

from air_interface.errors import InputError
from spatial_csma.site_files.arrivals import parse_arrivals
from spatial_csma.site_files.formats import parse_measurements
from spatial_csma.site_files.layout_file import format_layout, parse_layout
from spatial_csma.site_files.layouts.table import POWER
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.table import Field
from tests.spatial_csma.site_files.test_workbook import workbook

# How to read it; then a header, its units, and rows with a number in their last column.
KINDS = {
    "layout": (
        lambda data: parse_layout(data, "f", []).layout.positions.tolist(),
        [["id", "x", "y"], ["", "m", "m"], ["a", 1, 2], ["b", 3, 4]],
    ),
    "levels": (
        lambda data: parse_measurements(data, "f", []).levels.tolist(),
        [["src", "dst", "rssi"], ["", "", "dBm"], ["a", "b", -50], ["b", "a", -60]],
    ),
    "arrivals": (
        lambda data: [arrival[1:] for arrival in parse_arrivals(data, "f", [])],
        [["link", "slot", "packets"], ["", "(slots)", "(packets)"], ["a", 1, 2], ["b", 3, 4]],
    ),
}
NODE_COLUMNS = frozenset(
    {
        Field("to", ("to",), values.node_name, holds_names=True),
        Field("parent", ("parent",), values.node_name, holds_names=True),
        Field("interval_s", ("intervals?",), values.seconds),
        POWER,
    }
)


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows).encode()


def nodes(content, **keys):
    return parse_layout(content.encode(), "f", [], NODE_COLUMNS, noun="node", **keys)


@pytest.mark.parametrize(("read", "rows"), KINDS.values(), ids=KINDS)
def test_titles_units_separators_and_other_sheets_change_nothing(read, rows):
    plain = read(text([rows[0], *rows[2:]]))
    assert len(plain) == 2
    assert read(text([["Second floor"], [], *rows], ";")) == plain
    assert read(b"sep=:\n" + text(rows, ":")) == plain
    assert read(workbook([["Visits"], ["May", 3, 4], ["June", "to come"]], rows)) == plain


@pytest.mark.parametrize(("read", "rows"), KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("saved", [text, workbook])
@pytest.mark.parametrize(
    ("end", "said"),
    [(["#REF!"], "4: column 3 holds #REF!"), ([-7, 7], "4: 4 cells, but 3 columns")],
)
def test_a_broken_row_is_named_alike(read, rows, saved, end, said):
    with pytest.raises(InputError, match=said):
        read(saved([*rows[:3], rows[3][:2] + end]))


def test_a_workbook_loses_no_arrival_to_an_error_in_its_first_column():
    with pytest.raises(InputError, match="row 3: column 1 holds #REF!"):
        parse_arrivals(workbook([["slot", "link"], [1, 0], ["#REF!", 0]]), "f", [])


def test_arrivals_in_another_unit_are_refused():
    with pytest.raises(InputError, match="line 2: slot: 'ms' is no unit of slots"):
        parse_arrivals(b"slot,link\nms,\n10,a\n", "f", [])


def test_a_file_of_nodes_gives_its_own_columns_and_is_stored_with_them():
    read = nodes(
        "Node;x;y;To;Parent;Interval (s);Tx power\n"
        "1.1;0;0;;;;\ntwin;0;0;1.1;1.1;9;0\nb;2,5;0;1.1;=x;0,5;-3\n",
        coincident="merge",
    )
    assert read.layout.ids == ("1.1", "b")
    assert read.layout.powers_dbm[1] == -3
    assert read.extras == {"to": [None, "1.1"], "parent": [None, "=x"], "interval_s": [None, 0.5]}
    stored = format_layout(read.layout, read.extras)
    assert '"\'=x"' in stored
    assert nodes(stored).extras == read.extras


def test_a_map_of_nodes_gives_them_too():
    point = '{"geometry": {"type": "Point", "coordinates": [11, 48]}, "properties": {"to": 7}}'
    assert nodes(f'{{"features": [{point}]}}').extras == {"to": ["7"]}


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("x,y,interval_s\n1,2,soon\n", "f, row 2: the time 'soon' is not a plain number"),
        ("x,y\n", "f has no nodes"),
        ("x,y\n1,2\n1,2\n", "nodes '0' and '1' are at the same position"),
    ],
)
def test_a_bad_file_of_nodes_speaks_of_nodes(content, said):
    with pytest.raises(InputError, match=said):
        nodes(content)


def test_columns_that_nobody_asked_for_are_ignored_with_a_warning():
    warnings = []
    assert parse_layout(b"x,y,parent\n1,2,a\n", "f", warnings).extras == {}
    assert warnings == ["f: ignored the columns 'parent'"]
