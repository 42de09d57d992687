"""The limits on site files, scaled down. benchmarks/file_limits.py tries them at full size."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from air_interface.errors import InputError
from spatial_csma import load_result
from spatial_csma.site_files.layout_file import parse_layout
from spatial_csma.site_files.levels import cells, eel, matrix
from spatial_csma.site_files.stored import forget_parsed
from spatial_csma.site_files.tables import columns, source, values, workbook
from tests.spatial_csma.site_files import test_workbook
from tests.support.commands import ROOT
from tests.support.site_formats import measurements, motion


def test_only_a_regular_table_may_be_larger_than_what_python_parses(monkeypatch):
    for module in (source, columns):
        monkeypatch.setattr(module, "MAX_TEXT_BYTES", 2**20)
    rows = "a,b,-60\n" * 2**17
    assert len(measurements(f"src,dst,rssi\n{rows}")[0].levels) == 2**17
    with pytest.raises(InputError, match=r"line 3: expected 3 cells; .* or 1 MiB can have no"):
        measurements(f"src,dst,rssi\na,b,-60\n# far\n{rows}")
    with pytest.raises(InputError, match="file is larger than the limit of 1 MiB"):
        measurements("gain 1 2 -50\n" + "x" * 2**20)


def test_a_workbook_is_limited_by_its_tags(monkeypatch):
    monkeypatch.setattr(workbook, "MAX_TAGS", 1000)
    rows = [["x", "y"], *([row, 0] for row in range(200))]
    assert parse_layout(test_workbook.workbook(rows[:10]), "f", []).layout.ids
    with pytest.raises(InputError, match="f has more than the limit of 1,000 XML tags"):
        parse_layout(test_workbook.workbook(rows), "f", [])


@pytest.mark.parametrize(
    ("module", "limit", "read", "text", "count", "what"),
    [
        (eel, "MAX_LOSSES", measurements, "0 nem:1 pathloss nem:2,90 nem:3,80\n", 4, "losses"),
        (cells, "MAX_NODES", measurements, "src,dst,rssi\na,b,-50\nb,c,-50\n", 3, "nodes"),
        (columns, "MAX_LINES", measurements, "src,dst,rssi\na,b,-50\nb,c,-50\n", 3, "lines"),
        (matrix, "MAX_CELLS", measurements, "0,-50\n-50,0\n", 4, "cells"),
        (source, "MAX_ROWS", motion, "$node_(0) set X_ 1\n$node_(0) set Y_ 1\n", 2, "lines"),
        (source, "MAX_ROWS", motion, "0 0 1 1\n0 1 2 2\n0 2 3 3\n", 3, "lines"),
        (source, "MAX_ROWS", motion, "0 1 1 5 2 2\n0 3 3 5 4 4\n", 2, "lines"),
    ],
)
def test_a_reader_takes_its_limit_and_no_more(module, limit, read, text, count, what, monkeypatch):
    monkeypatch.setattr(module, limit, count)
    assert read(text)[0].nodes
    monkeypatch.setattr(module, limit, count - 1)
    with pytest.raises(InputError, match=f"f.* more than the limit of {count - 1} {what}"):
        read(text)


@given(st.lists(st.text("019a -\xe9", max_size=6)))
def test_natural_order_compares_text_and_numbers_in_turn(names):
    def parts(name):
        split = re.split(r"([0-9]+)", name)
        return [int(part) if at % 2 else part for at, part in enumerate(split)], name

    assert values.in_natural_order(names) == sorted(names, key=parts)


def test_a_released_run_opens_whole_though_its_trace_is_past_todays_limit(monkeypatch):
    monkeypatch.setattr(source, "MAX_ROWS", 10)
    forget_parsed()
    folder = ROOT / "tests/stored/674eede/moving"
    with pytest.raises(InputError, match="more than the limit of 10 lines"):
        motion((folder / "mobility.ns_movements").read_bytes())
    assert "today's model read its files again" in load_result(folder).resolved.caveat
