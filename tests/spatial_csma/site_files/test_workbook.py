import contextlib
import datetime
import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from air_interface.errors import InputError
from spatial_csma.site_files.layout_file import parse_layout

HEADER = ["Node", "X (m)", "Y (m)"]


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:  # the first sheet stays empty
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_a_workbook_gives_the_same_layout_and_names_what_it_ignored():
    rows = [["Survey"], [], [None, *HEADER], [None, 1, 0.5, 2], [], [None, "b", 3, 4.25]]
    warnings = []
    layout = parse_layout(workbook(rows, [["old"]]), "site.xlsx", warnings).layout
    assert (layout.ids, layout.positions.tolist()) == (("1", "b"), [[0.5, 2, 0], [3, 4.25, 0]])
    assert warnings == ["site.xlsx: read the sheet 'Sheet1', and ignored 'Sheet2'"]


def test_a_cover_sheet_is_passed_over():
    warnings = []
    book = workbook([["Exported in", 2026]], [HEADER, ["a", 1, 2]], [HEADER, ["b", 3, 4]])
    assert parse_layout(book, "site.xlsx", warnings).layout.ids == ("a",)
    assert [warning.rpartition(" ")[2] for warning in warnings] == ["'Sheet1'", "'Sheet3'"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=1+1", "row 2: column 2 holds a formula"),
        (datetime.date(2024, 5, 1), "row 2: x = '2024-05-01"),
    ],
)
def test_a_cell_with_no_number_is_refused_by_row(cell, message):
    with pytest.raises(InputError, match=message):
        parse_layout(workbook([HEADER, ["a", cell, 1]]), "site.xlsx", [])


SMALL = workbook([HEADER, ["a", 1, 2]])


@given(st.integers(4, len(SMALL)), st.binary(min_size=1, max_size=3))
def test_a_damaged_workbook_gives_the_layout_or_a_clean_error(at, noise):
    with contextlib.suppress(InputError):
        damaged = SMALL[:at] + noise + SMALL[at + len(noise) :]
        assert parse_layout(damaged, "site.xlsx", []).layout.ids == ("a",)


def test_an_invisible_character_in_an_id_is_named():
    with pytest.raises(InputError, match=r"row 2: .* unprintable character '\\u202e'"):
        parse_layout(workbook([HEADER, ["a\u202eb", 1, 2]]), "site.xlsx", [])


def test_a_sheet_of_bare_positions_fits_too():
    book = workbook([[1, 2], [3, 5]], [HEADER, ["a", 1, 2]])
    assert parse_layout(book, "site.xlsx", []).layout.ids == ("0", "1")
