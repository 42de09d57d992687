"""The limits on site files, scaled down. benchmarks/file_limits.py tries them at full size."""

import gzip
import io
import re
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from air_interface.errors import InputError
from spatial_csma.site_files import parsing, text_files
from spatial_csma.site_files.layout_file import parse_layout
from spatial_csma.site_files.levels import eel, matrix, rows
from spatial_csma.site_files.motion import cooja_mobility, ns2, waypoints
from spatial_csma.site_files.tables import source, values, workbook_limits


@given(
    st.text("a\n\r \xe9\u20ac\U0001f4e1").map("x{}".format),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.integers(1, 9),
)
def test_the_size_of_blocks_changes_nothing(text, encoding, size):
    plain = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_files, "BLOCK_BYTES", size)
        lines = source.Source(text.encode(encoding), "f", []).text_lines()
        assert list(lines) == plain.split("\n")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("x" * (2**22 + 1), "longer than the limit of 4 MiB for a line$"),
        ("\xe9" * 2**20, "longer than the limit of 1 MiB for a line that is not ASCII"),
        ("x " * 11, "more than the limit of 10 fields"),
    ],
    ids=["long", "wide", "fields"],
)
def test_a_long_line_is_refused_with_its_number(line, cause, monkeypatch):
    monkeypatch.setattr(source, "MAX_LINE_BYTES", 2**22)
    monkeypatch.setattr(source, "MAX_FIELDS", 10)
    with pytest.raises(InputError, match=f"f, line 2: {cause}"):
        parsing.parse_measurements(gzip.compress(f"gain 1 2 -50\n{line}\n".encode()), "f", [])


def test_a_workbook_is_limited_by_what_is_held_at_once(monkeypatch):
    monkeypatch.setattr(text_files, "BLOCK_BYTES", 50)
    monkeypatch.setattr(workbook_limits, "MAX_HELD_TAGS", 100)

    def with_sheet(xml):
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            archive.writestr("xl/worksheets/sheet1.xml", xml)
        return file.getvalue()

    workbook_limits.refuse_too_many_tags(with_sheet("<row><c/></row>" * 1000), "f")
    with pytest.raises(InputError, match=r"sheet1\.xml' has more than the limit of 100 XML tags"):
        parse_layout(with_sheet("<row>" + "<c/>" * 101), "f", [])


@pytest.mark.parametrize(
    ("module", "limit", "parse", "text", "count", "what"),
    [
        (eel, "MAX_LOSSES", "measurements", "0 nem:1 pathloss nem:2,90 nem:3,80\n", 4, "losses"),
        (rows, "MAX_NODES", "measurements", "src,dst,rssi\na,b,-50\nb,c,-50\n", 3, "nodes"),
        (matrix, "MAX_ROWS", "measurements", "0,-50\n-50,0\n", 4, "cells"),
        (
            ns2,
            "MAX_COMMANDS",
            "motion",
            "$node_(0) set X_ 1\n$node_(0) set Y_ 1\n",
            2,
            "commands",
        ),
        (cooja_mobility, "MAX_LINES", "motion", "0 0 1 1\n0 1 2 2\n0 2 3 3\n", 3, "lines"),
        (waypoints, "MAX_MOVING_NODES", "motion", "0 1 1 5 2 2\n0 3 3 5 4 4\n", 2, "nodes"),
    ],
)
def test_a_reader_takes_its_limit_and_no_more(module, limit, parse, text, count, what, monkeypatch):
    read = getattr(parsing, f"parse_{parse}")
    monkeypatch.setattr(module, limit, count)
    assert read(text.encode(), "f", []).nodes
    monkeypatch.setattr(module, limit, count - 1)
    with pytest.raises(InputError, match=f"f.* more than the limit of {count - 1} {what}"):
        read(text.encode(), "f", [])


@given(st.lists(st.text("019a -\xe9", max_size=6)))
def test_natural_order_compares_text_and_numbers_in_turn(names):
    def parts(name):
        split = re.split(r"([0-9]+)", name)
        return [int(part) if at % 2 else part for at, part in enumerate(split)], name

    assert values.in_natural_order(names) == sorted(names, key=parts)
