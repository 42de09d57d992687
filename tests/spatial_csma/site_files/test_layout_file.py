import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from air_interface.errors import InputError
from channel_emulator.geometry import Layout
from spatial_csma.site_files.layout_file import format_layout, parse_layout

CLEAN = "id,x,y\n1,0.5,2\n2,3,4.25\n"


def parse(text, warnings=None):
    data = text if isinstance(text, bytes) else text.encode()
    return parse_layout(data, "site.csv", [] if warnings is None else warnings)


@pytest.mark.parametrize(
    "text",
    [
        "moteid x_location y_location\n1 0.5 2\n2  3\t4.25 \n",
        "ID;X (m);Y (m)\r\n1;0,5;2\r\n2;3;4,25\r\n",
        "Node\tPos X\tPos Y\r1\t0,5\t2\r2\t3\t4,25",
        "id x (m) y (m)\n1 0,5 2\n2 3 4,25\n",
        "id,x,y\n1.0,0.5,2.0\n2.0,3.0,4.25\n",
        'id,x,y\n"1","0,5",2\n2, 3, "4,25",,\n',
        "sep=;\nid;x;y\n1;.5;2.\n2;3;425e-2\n",
        "Site survey, 2nd floor\n\ny,room,x,id\n2,A,0.5,1\n,,,\n# moved\n4.25,,3,2\n",
        "# id x y\n1 0.5 2\n2 3 4.25\n",
        "# y,x,id\n2,0.5,1\n4.25,3,2\n",
        "# id\tx\ty\tremark\n1\t0.5\t2\tx, y\n2\t3\t4.25\n",
        "# x and y are in metres\n# id x y\n1 0.5 2\n2 3 4.25\n",
        "id\tx\ty\n1\t0.5\t2\n2 3 4.25\n",
        "#,x,y\n1,0.5,2\n2,3,4.25\n",
        "1,0.5,2\n2,3,4.25\n",
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
    ],
)
def test_the_same_layout_however_it_was_saved(text):
    layout = parse(text).layout
    assert layout.ids == ("1", "2")
    assert layout.positions.tolist() == [[0.5, 2, 0], [3, 4.25, 0]]


def test_names_heights_and_rates():
    warnings = []
    text = "name,x,y,z,rate,owner\nTür,0,0,0,0.1,me\n00:1B,0,0,3,0.3,\n"
    layout, rates, _ = parse(text.encode("cp1252"), warnings)
    assert (layout.ids, layout.positions[1, 2], rates) == (("Tür", "00:1B"), 3, [0.1, 0.3])
    assert "Windows-1252" in warnings[0]
    assert "'owner'" in warnings[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no links"),
        ("id,x,y\n", "has no links"),
        ("id,x,y\na,1,2\nb,3,4\nc,1.0,2\n", "rows 2 and 4: links 'a' and 'c' are at the same"),
        ("id,x,y\na,0,0\nb,0,1e-12\n", "rows 2 and 3"),
        ("id,x,y\na,1,2\na,3,4\n", "row 3: the id 'a' is already used in row 2"),
        ("id,x,y\na,1,2\nb,,4\n", "row 3: x is missing"),
        ("id,x,y\na,1,2\nb,nan,4\n", "row 3: x = 'nan' is not a plain number"),
        ("id,x,y\na,1,2\nb,3,5,4\n", "row 3: 4 cells, but 3 columns"),
        ("id,x,y\na,1,2\nTotal,1,3\n", "row 3: the id 'Total' looks like a summary row"),
        ("id;x;y\na;1,5;2\nb;1.234;3\n", "1,5 in row 2 and 1.234 in row 3 use different marks"),
        ("x,y,rx_x\n0,0,1\n", "needs both rx_x and rx_y"),
        ("x,y,rx x,rx y\n0,0,1,0\n2,2,2,2\n", "row 3: the receiver is on its transmitter"),
        ("id,x,y\na,1,nan\n", "row 2: y = 'nan' is not a plain number"),
        ("id,x (deg),y (deg)\na,52.1,4.3\n", "row 1: it is unclear which angle is which"),
        ("id,x (px),y (px)\na,1,2\n", "set layout.scale"),
        ("id,x,X,y\na,1,2,3\n", "both 'x' and 'X'"),
        ("id,east,up\na,1,2\n", "row 1: id, east, up is neither a link nor a header"),
        ("1.5,2,3\n2.5,4,5\n", "unclear what the 3 columns are"),
        (b"\x89PNG\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_by_row(text, message):
    with pytest.raises(InputError) as refusal:
        parse(text)
    assert message in str(refusal.value)


names = st.text("ab #,;\"'=+-@|/ü1.", min_size=1, max_size=6).map(str.strip).filter(bool)


@given(st.lists(names, min_size=1, max_size=5, unique=True), st.floats(-1e6, 1e6))
def test_the_clean_form_reads_back_exactly_and_holds_no_formula(ids, y):
    positions = np.array([[row / 3, y, 0] for row in range(len(ids))])
    text = format_layout(Layout(tuple(ids), positions))
    layout = parse(text).layout
    assert (layout.ids, layout.positions.tolist()) == (tuple(ids), positions.tolist())
    assert not any(line[1] in "=+-@" for line in text.splitlines())


@given(st.text('idxyz,; \t\n"#012.-', max_size=40) | st.binary(max_size=40))
def test_any_bytes_give_a_layout_or_a_clean_error(text):
    with contextlib.suppress(InputError):
        assert np.isfinite(parse(text).layout.positions).all()


@pytest.mark.parametrize(("first", "doubtful"), [("012", False), ("123", False), ("147", True)])
def test_three_bare_columns_are_pointed_out_unless_the_first_counts_the_rows(first, doubtful):
    warnings, text = [], "".join(f"{cell},{row},1.5\n" for row, cell in enumerate(first))
    assert parse_layout(text.encode(), "site.csv", warnings).layout.ids == tuple(first)
    assert any("was read as id, x, y" in warning for warning in warnings) == doubtful
