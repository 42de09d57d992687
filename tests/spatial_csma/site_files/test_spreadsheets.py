"""What spreadsheets add to a table: sheets, errors, formulas, units and elapsed times."""

import io
import zipfile
from datetime import timedelta

import openpyxl
import pytest

from air_interface.errors import InputError
from spatial_csma.site_files.layout_file import parse_layout
from tests.spatial_csma.site_files.test_workbook import workbook
from tests.support.site_formats import means, measurements

LEVELS = [["src", "dst", "rssi"], ["a", "b", -60]]


def as_text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


@pytest.mark.parametrize(
    ("cover", "table"),
    [
        ([["Survey"]], LEVELS),
        ([["Survey"]], LEVELS[1:]),
        ([["By", "the lab"], ["Day", 3, "of", 5]], LEVELS),
    ],
)
def test_a_cover_sheet_before_levels_with_one_numeric_column(cover, table):
    assert means(measurements(workbook(cover, table))[0]) == {("a", "b"): -60}


def test_each_key_finds_its_own_sheet():
    book = workbook([["Survey"]], [*LEVELS, ["c", "d", -70]], [["tx", "rx"], ["c", "d"]])
    assert len(means(measurements(book)[0])) == 2
    assert parse_layout(book, "book", []).layout.ids == ("c-to-d",)


@pytest.mark.parametrize("saved", [workbook, as_text])
@pytest.mark.parametrize(
    ("rows", "place"),
    [
        ([*LEVELS, ["#N/A", "b", -61]], "3: column 1 holds #N/A"),
        ([*LEVELS, ["b", "a", "#N/A"], ["b", "#REF!", -61]], "4: column 2 holds #REF!"),
        ([*LEVELS, ["b", "a", "#DIV/0!"]], "3: column 3 holds #DIV/0!"),
        ([["rssi", "a", "b"], ["a", "", -60], ["b", -61, ""], ["#REF!", -1, -2]], "4: column 1"),
    ],
)
def test_an_error_cell_is_named(saved, rows, place):
    with pytest.raises(InputError, match=f"{place}.* spreadsheet's error"):
        measurements(saved(rows))


@pytest.mark.parametrize("saved", [workbook, as_text])
def test_errors_that_lose_nothing_are_let_through(saved):
    rows = [[*LEVELS[0], "remark"], ["a", "b", -60, "#REF!"], ["b", "a", "#N/A", "x"]]
    table, warnings = measurements(saved(rows))
    assert means(table) == {("a", "b"): -60}
    assert "3: took the error #N/A for an empty cell" in warnings


@pytest.mark.parametrize("row", [["b", "a", "=C2-1"], ["=B2", "=A2", "=C2"]])
def test_a_formula_with_no_stored_result_is_named(row):
    with pytest.raises(InputError, match=r"row 3: column \d holds a formula with no stored result"):
        measurements(workbook([*LEVELS, row]))


@pytest.mark.parametrize(
    ("cell", "back"),
    [(b"><f>C2-1</f><v>-61</v>", {("b", "a"): -61}), (b' t="str"><f>""</f><v></v>', {})],
)
def test_a_formula_gives_its_stored_result(cell, back):
    packed, changed = io.BytesIO(), 0
    with (
        zipfile.ZipFile(io.BytesIO(workbook([*LEVELS, ["b", "a", -99]]))) as old,
        zipfile.ZipFile(packed, "w") as new,
    ):
        for name in old.namelist():
            parts = old.read(name).split(b' t="n"><v>-99</v>')
            changed += len(parts) - 1
            new.writestr(name, cell.join(parts))
    assert changed == 1
    assert means(measurements(packed.getvalue())[0]) == {("a", "b"): -60} | back


def test_an_error_is_no_id_of_a_link():
    with pytest.raises(InputError, match="row 2: column 3 holds #REF!"):
        parse_layout(b"x,y,id\n1,2,#REF!\n", "site", [])


@pytest.mark.parametrize(
    "data",
    [
        "time,src,dst,rssi\nms,,,dBm\n0,a,b,-60\n2500,b,a,-61\n",
        "time;src;dst;rssi\n[ms];[-];[-];[dBm]\n0;a;b;-60\n2500;b;a;-61\n",
        "time,src,dst,rssi\nmilliseconds,,,\n0,a,b,-60\n2500,b,a,-61\n",
        "time_ms,src,dst,rssi\n,,,-\n0,a,b,-60\n2500,b,a,-61\n",
        "time src dst rssi\n(s) (dBm)\n0 a b -60\n2.5 b a -61\n",
        workbook([["t", *LEVELS[0]], ["ms", "id", "id"], [0, *LEVELS[1]], [2500, "b", "a", -61]]),
    ],
)
def test_a_row_of_units_under_the_header_counts(data):
    table, _ = measurements(data)
    assert (table.times_s.tolist(), table.levels.tolist()) == ([0, 2.5], [-60, -61])


def test_units_that_contradict_the_header_are_refused():
    with pytest.raises(InputError, match="line 2: a column cannot be in s and in ms"):
        measurements("time_s,src,dst,rssi\nms,,,dBm\n0,a,b,-60\n")
    with pytest.raises(InputError, match="line 2: 'ticks' is no unit"):
        measurements("time,src,dst,rssi\nticks,,,dBm\n0,a,b,-60\n")
    with pytest.raises(InputError, match="different units"):
        parse_layout(b"id,x (m),y\n,ft,ft\na,1,2\n", "site", [])


@pytest.mark.parametrize("between", [",dB,dB\n", "\n"])
def test_a_matrix_may_have_units_or_a_gap_under_its_labels(between):
    table, _ = measurements(f"tx\\rx,door,desk\n{between}door,,70\ndesk,80,\n")
    assert means(table) == {("door", "desk"): -70, ("desk", "door"): -80}


def test_numbers_in_brackets_are_no_units():
    with pytest.raises(InputError, match="row 2: x = "):
        parse_layout(b"id,x,y\na,(1),(2)\nb,3,4\n", "site", [])


def test_a_layout_may_have_a_row_of_units():
    layout = parse_layout(b"id,x,y\n-,m,m\nm,1,2\n", "site", []).layout
    assert (layout.ids, layout.positions.tolist()) == (("m",), [[1, 2, 0]])
    assert parse_layout(b"id,lat,lon\n,deg,deg\na,47,8\n", "site", []).layout.origin == (47, 8)


@pytest.mark.parametrize("number_format", ["[h]:mm:ss", "h:mm:ss"])
def test_elapsed_times_pass_a_day(number_format):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["elapsed", *LEVELS[0]])
    for line, hours in enumerate((1, 23, 26.5, 50), 2):
        book.active.append([timedelta(hours=hours), *LEVELS[1]])
        book.active.cell(line, 1).number_format = number_format
    book.save(file)
    assert (measurements(file.getvalue())[0].times_s / 3600).tolist() == [0, 22, 25.5, 49]


@pytest.mark.parametrize("later", ["26:00:30", "1 days 02:00:30"])
def test_elapsed_times_in_text(later):
    table, _ = measurements(f"time,src,dst,rssi\n0:00:00,a,b,-60\n{later},a,b,-61\n")
    assert table.times_s.tolist() == [0, 26 * 3600 + 30]


@pytest.mark.parametrize(
    "other", [[["c", "d", -70]], [["count", "mean"], [3, 4.5], [5, 6.5]], [["tx", "rx"], [1, 2]]]
)
def test_the_sheet_with_the_header_is_read_wherever_it_stands(other):
    for sheets in ((other, LEVELS), (LEVELS, other)):
        assert means(measurements(workbook(*sheets))[0]) == {("a", "b"): -60}
