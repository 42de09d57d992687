import datetime
import io

import numpy as np
import openpyxl
import pytest

from air_interface.errors import InputError
from channel_emulator.site.measurements import ANY_CHANNEL
from tests.support.site_formats import K7_HEAD, MEASURED, means, measurements


def rows(table):
    """Source, target, level or None, channel and time."""
    columns = table.sources, table.targets, table.levels, table.channels, table.times_s
    return [
        (table.nodes[one], table.nodes[other], None if np.isnan(level) else level, channel, time_s)
        for one, other, level, channel, time_s in zip(*columns, strict=True)
    ]


def test_k7_as_testbeds_write_it():
    table, warnings = measurements(
        K7_HEAD + "2021-03-04 10:00:09,1.0,10.0,11.0,-60,1.0,100.0\n"
        "2021-03-04T10:00:01.0,10,1,,-61.25,0.5,\n"
        "2021-03-04T10:00:02Z,1,2,12,,0.0,100\n"
        "2021-03-04T10:00:03Z,,,12,-70,1.0,100\n"
        "2021-03-04T10:00:04Z,2,2,12,-20,1.0,100\n"
        "2021-03-05T10:00:01Z,1,10,12,-70,1.0,100\n"
    )
    assert table.nodes == ("1", "2", "10")
    assert table.is_rssi
    assert rows(table) == [
        ("1", "10", -60, 11, 8),
        ("10", "1", -61.25, ANY_CHANNEL, 0),
        ("1", "2", None, 12, 1),
        ("1", "10", -70, 12, 86400),
        ("1", "2", None, 11, 8),  # from here on, the bursts that were not heard
        ("1", "2", None, 12, 86400),
        ("1", "10", None, 12, 1),
    ]
    assert means(table) == {("1", "10"): -65, ("10", "1"): -61.25}
    assert "1 row with no src or dst, from line 6" in warnings
    assert "1 row from a node to itself, from line 7" in warnings


def test_a_k7_file_that_was_cut_off_does_not_give_its_last_digits_as_a_level():
    with pytest.raises(InputError, match="line 5: 5 cells, but 7 columns"):
        measurements(MEASURED["K7"].removesuffix("3.5,0.5,100\n"))


def test_tossim_gives_gains_and_the_mean_noise_floor():
    table, _ = measurements(
        "# hall\ngain\t0\t1\t-60\ngain 1  0 -62 # back\n\nnoise\t0\t-104\t4\nnoise 1 -106 4\n"
    )
    assert means(table) == {("0", "1"): -60, ("1", "0"): -62}
    assert (table.is_rssi, table.noise_dbm) == (False, -105)


def test_an_eel_loss_is_from_the_lines_nem_and_also_sets_the_way_back():
    table, warnings = measurements(
        "0.0  nem:1 pathloss nem:2,90 nem:3,80,85 \n"
        "0.0  nem:1 location gps 10.0,20.0,3.0\n"
        "0.0  nem:4 pathloss nem:1,50\n"
        "0.0  nem:1 pathloss nem:4,0.0\n"
    )
    assert not table.is_rssi
    assert means(table) == {
        ("1", "2"): -90,
        ("2", "1"): -90,
        ("1", "3"): -80,
        ("3", "1"): -85,
        ("1", "4"): 0,
        ("4", "1"): 0,
    }
    assert "1 'location'" in warnings
    assert "no loss at all" in warnings


def test_an_eel_pair_does_not_couple_before_its_first_event():
    table, _ = measurements("-Inf nem:1 pathloss nem:2,90\n5 nem:1 pathloss nem:3,70\n")
    steps = {row[:2]: {} for row in rows(table)}
    for source, target, level, _, time_s in rows(table):
        steps[source, target][time_s] = level
    assert (steps["1", "2"], steps["1", "3"]) == ({0: -90}, {0: None, 5: -70})


@pytest.mark.parametrize(
    ("text", "is_rssi"),
    [
        ("Survey\n\nFrom;To;RSSI (dBm);Remark\na;b;-60,5;door\nb;a;\u221270\n", True),
        ("sep=|\nreceiver|sender|path_loss_db\nb|a|60.5\na|b|70\n", False),
        ("# tx rx gain\na b -60.5\nb a -70\n", False),
        ('"src","dst","rssi"\r\n"a","b","-60.5 dBm"\r\n\r\n"b","a","-7e1"\r\n', True),
        ("src,dst,rssi,remark\na,b,-60.5\nb,a,-70,door\n", True),
        ("a,b,-60.5\nb,a,-70\n", True),
        ("src,dst,rssi\na,b,-60.5\nb,a,-70\na,b,\na,b,NaN\na,b,n/a\na,b,-inf\n", True),
        ("src,dst,loss\na,b,60.5\nb,a,70\na,b,Inf\n", False),
        ("tx\\rx,a,b\na,,-60.5\nb,-70,\n", True),
        ("rx\\tx,a,b\na,0,-70\nb,-60.5,0\n", True),
        ("Path loss\n,b,a\na,60.5,x\nb,x,70\n", False),
    ],
)
def test_spreadsheets_as_people_write_them(text, is_rssi):
    table, _ = measurements(text)
    assert means(table) == {("a", "b"): -60.5, ("b", "a"): -70}
    assert table.is_rssi == is_rssi


@pytest.mark.parametrize("diagonal", ["0", "0E+00", "nan", ""])
def test_a_matrix_with_no_labels_counts_its_nodes_from_zero(diagonal):
    table, warnings = measurements(f"{diagonal},60,inf\n61,0,80\n71,NaN,0\n")
    assert means(table) == {("0", "1"): -60, ("1", "0"): -61, ("1", "2"): -80, ("2", "0"): -71}
    assert "each row of the matrix as a transmitter" in warnings


def test_a_workbook_with_dates():
    book, file, start = openpyxl.Workbook(), io.BytesIO(), datetime.datetime(2021, 3, 4)
    book.active.append(["Time", "Tx", "Rx", "Channel", "RSSI"])
    book.active.append([start, 1, "hall", 11, -60.5])
    book.active.append([start + datetime.timedelta(seconds=90), "hall", 1, None, -70])
    book.save(file)
    table, _ = measurements(file.getvalue())
    assert rows(table) == [("1", "hall", -60.5, 11, 0), ("hall", "1", -70, ANY_CHANNEL, 90)]
    book.active.append([start, 1, "hall", 11, "weak"])
    book.save(file := io.BytesIO())
    with pytest.raises(InputError, match="file, row 4: the level 'weak'"):
        measurements(file.getvalue())


@pytest.mark.parametrize(
    ("title", "first", "second", "seconds"),
    [
        ("time_ms", "1000", "3500", 2.5),
        ("time_days", "45304.25", "45304.75", 43200),
        ("time", "13/01/2024 11:59 PM", "14/01/2024 12:01 AM", 120),
        ("time", "2024-01-01T10:00:00+01:00", "2024-01-01T10:00:00Z", 3600),
        ("time", "9:59:59", "10:00:01", 2),
        ("time", "12/01/2024 10:00", "13/01/2024 10:00", 86_400),
        ("time", "01/12/24 10:00", "01/13/24 10:00", 86_400),
        ("time", "01.02.2024", "01.03.2024", 29 * 86_400),
        ("time", "2024/01/02 10:00:00.5 UTC", "2024/01/03 12:00:00 +02:00", 86_399.5),
    ],
)
def test_times(title, first, second, seconds):
    table, _ = measurements(f"{title},src,dst,rssi\n{first},a,b,-60\n{second},a,b,-61\n")
    assert table.times_s.tolist() == [0, seconds]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("src,dst,rssi\nhall,b,-60\nb,Hall,-61\n", "'Hall' and 'hall' were read as two nodes"),
        ("src,dst,rssi\n7,8,-60\n8,07,-61\n", "'07' and '7' were read as two nodes"),
        ("time,src,dst,rssi\n45304.5,a,b,-60\n", "name the column time_days"),
        (",a,b,c\na,,-60,-70\nb,-61,,-80\n", "1 label on one edge only, such as 'c'"),
    ],
)
def test_a_reading_that_could_be_wrong_gets_a_warning(text, warning):
    assert warning in measurements(text)[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("src,dst,rssi\na,b,60\nb,a,61\n", "line 2: the RSSI 60 is above zero"),
        ("src,dst,rssi\na,b,-60\nb,a,inf\nb,c,-70\n", "line 3: the RSSI inf is outside"),
        ("src,dst,rssi\na,b,-60\nb,-61\n", "line 3: 2 cells, but 3 columns"),
        ("src,dst,rssi\na,b,-60,5\n", "line 2: 4 cells, but 3 columns"),
        ("src,dst,rssi\na,b,-60\na,,-60\n", "line 3: a node's name is missing"),
        ("src,tx,dst,rssi\na,a,b,-60\n", "line 1: both 'src' and 'tx' could be src"),
        ("src,dst,rssi\n", "no measurements below it"),
        ("t,src,dst,rssi\n01/02/2024,a,b,-60\n01/03/2024,a,b,-60\n", "line 3: .* day or the month"),
        ("t,src,dst,rssi\n13/01/2024,a,b,-60\n01/14/2024,a,b,-60\n", "line 3: .* is not like"),
        ("t,src,dst,rssi\n2024-01-01,a,b,-60\n12,a,b,-60\n", "line 3: the time '12' is not like"),
        ("t,src,dst,rssi\n2024-01-01 10:00 CET,a,b,-60\n", "line 2: .* is not like"),
        ("t,src,dst,rssi\n10:03.5,a,b,-60\n", "line 2: .* is not like"),  # Excel's mm:ss.0
        ("n1,n2,value\na,b,-60\n", r"no known format \(it starts with 'n1,n2,value'\)"),
        (",a,b\na,,-60\nb,-61,\nTotal,-61,-60\n", "line 4: 'Total' is not a node"),
        (",a,b,c\na,0,-60,-70\nb,-61,-80\nc,-71,-81,0\n", "line 3: .* -80 is on the diagonal"),
        (",a,b\na,0,0\nb,-61,0\n", "line 2: a 0 off the diagonal"),
        ("src,dst,rssi\na,b,-60\nb,a,0\n", "line 3: a level of 0 could mean"),
        ("src,dst,path_loss\na,b,60\nb,a,0.0\n", "line 3: a level of 0 could mean"),
        ("src,dst,gain,pdr\na,b,-60,1\nb,a,0,0.5\n", "line 3: a level of 0 could mean"),
        ("0 1 -60\n1 0 -60\n0 2 -60\n2 0 0\n", "line 4: a level of 0 could mean"),
        ("gain 0 1 -60\ngain NaN 0 -61\n", "line 2: .* the nodes are whole numbers"),
        ("0 nem:1 location gps 1,2,3\n", "no pathloss events"),
        (" \n", "file is empty"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        measurements(text)


def test_a_zero_is_no_level_beside_a_ratio_of_zero_or_from_a_node_to_itself():
    table, _ = measurements("src,dst,rssi,pdr\na,a,0,1\na,b,-60,1\nb,a,0,0\n")
    assert means(table) == {("a", "b"): -60}


@pytest.mark.parametrize(
    ("times", "seconds"), [(("23:59:30", "00:00:10"), 40), (("06:00:00", "20:00:00"), 14 * 3600)]
)
def test_times_of_day_may_pass_midnight(times, seconds):
    table, _ = measurements("time,src,dst,rssi\n" + "".join(f"{t},a,b,-60\n" for t in times))
    assert table.times_s.tolist() == [0, seconds]
