import gzip
import re
from pathlib import Path

import pytest

from air_interface.errors import InputError
from spatial_csma import load_scenario
from spatial_csma.site_files import text_files
from spatial_csma.site_files.tables import columns, source
from tests.support.site_formats import MEASURED, MOVING, measurements, motion

LEVELS, MOBILITY, LAYOUT = "channel.measurements", "layout.mobility", "layout.file"
FILES = [
    (MEASURED["K7"], "a K7 connectivity trace", LEVELS),
    (MEASURED["TOSSIM"], "a TOSSIM file", LEVELS),
    (MEASURED["bare TOSSIM"], "a TOSSIM file", LEVELS),
    (MEASURED["EEL"], "an EMANE event log", LEVELS),
    (MEASURED["table"], "a table of measured levels", LEVELS),
    (MEASURED["matrix"], "a matrix of measured levels", LEVELS),
    (MOVING["ns-2"], "an ns-2 movement trace", MOBILITY),
    (MOVING["BonnMotion"], "a BonnMotion movement trace", MOBILITY),
    (MOVING["Cooja"], "a Cooja mobility trace", MOBILITY),
    ("id,x,y\na,1,2\nb,3,4\n", "a table of positions", LAYOUT),
    ("name,lat,lng\na,47.1,8.5\n", "a table of positions", LAYOUT),
    ("tx,rx\n1,2\n3,4\n", "a list of links", LAYOUT),
    ('{"type": "FeatureCollection", "features": []}', "a GeoJSON map", LAYOUT),
    ('<?xml version="1.0"?>\n<simconf>\n</simconf>\n', "a Cooja simulation", LAYOUT),
]
each_packing = pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])


def load(data, key):
    Path("given.dat").write_bytes(data)
    return (
        load_scenario("given.dat") if key == "scenario" else load_scenario({}, {key: "given.dat"})
    )


@each_packing
@pytest.mark.parametrize(("text", "kind", "right"), FILES, ids=[kind for _, kind, _ in FILES])
def test_a_file_under_a_wrong_key_is_refused_by_name(text, kind, right, pack):
    for key in {LEVELS, MOBILITY, LAYOUT, "scenario"} - {right}:
        with pytest.raises(InputError, match=r"given\.dat"):
            load(pack(text.encode()), key)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\xd4\xc3\xb2\xa1\x02\x00\x04\x00", "is not a text file"),
        (b"\xfd7zXZ\0\0", "is not a text file"),
        (b"<!-- <a> -->\n<fcd-export>\n</fcd-export>", "is in no known format.* takes "),
        (b"node n1 {\n    type router\n}\n", "is in no known format.* takes "),
        (b'{"nodes": [1, 2]}', "is in no known format.* takes "),
        (b"slots = 10\n[channel]\n", r"is in no known format \(it starts with 'slots = 10'\)"),
    ],
)
@pytest.mark.parametrize("read", [measurements, motion])
def test_other_kinds_of_file_are_refused(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@each_packing
@pytest.mark.parametrize("name", [*MEASURED, *MOVING])
def test_a_bad_number_names_its_line(name, pack):
    read = measurements if name in MEASURED else motion
    text = "# a comment\n\n" * (name != "K7") + (MEASURED | MOVING)[name].replace("\n", "\n\n", 2)
    numbers = list(re.finditer(r"(?<![\d:])-?[1-9]\d*\.5", text))
    assert len(numbers) >= 3
    for number in numbers:
        line = text.count("\n", 0, number.start()) + 1
        damaged = f"{text[: number.start()]}oops{text[number.end() :]}"
        with pytest.raises(InputError, match=rf"^file, line {line}: .*oops"):
            read(pack(damaged.encode()))


@each_packing
def test_a_bad_row_far_into_a_regular_table_names_its_line(pack):
    rows = "a,b,-60\n" * 20_000
    with pytest.raises(InputError, match="line 20002: the level 'oops'"):
        measurements(pack(f"src,dst,rssi\n{rows}b,a,oops\n{rows}".encode()))


def test_a_gzip_file_that_is_cut_off_is_refused():
    with pytest.raises(InputError, match="damaged or incomplete gzip"):
        measurements(gzip.compress(MEASURED["K7"].encode())[:-9])


@pytest.mark.parametrize("read", [measurements, motion])
def test_the_unpacked_size_is_limited(read, monkeypatch):
    monkeypatch.setattr(text_files, "MAX_SITE_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to over the limit of 1 MiB"):
        read(gzip.compress(b"\n" * 2**19) * 3)


def test_the_number_of_rows_is_limited(monkeypatch):
    monkeypatch.setattr(source, "MAX_ROWS", 2)
    monkeypatch.setattr(columns, "MAX_LINES", 2)
    for name in ("K7", "TOSSIM"):
        with pytest.raises(InputError, match="more than the limit of 2 lines"):
            measurements(MEASURED[name])
