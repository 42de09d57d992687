"""A small file in each format of measurements and motion, and what must hold for any input."""

import numpy as np

from air_interface.errors import InputError
from spatial_csma.site_files.formats import parse_measurements, parse_motion

K7_HEAD = '{"node_count": "null"}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'
MEASURED = {
    "K7": K7_HEAD
    + "2021-03-04T10:00:00.0,0,1,11,-61.5,1.0,100\n"
    + "2021-03-04T10:00:10.0,1,0,11,-62.5,0.9,100\n"
    + "2021-03-04T10:00:20.0,1,2,12,-73.5,0.5,100\n",
    "TOSSIM": "gain\t0\t1\t-61.5\ngain\t1\t0\t-62.5\ngain\t1\t2\t-73.5\nnoise\t0\t-104.5\t4\n",
    "bare TOSSIM": "0 1 -61.5\n1 0 -62.5\n1 2 -73.5\n0 2 -84.5\n2 0 -85.5\n",
    "EEL": "0 nem:1 pathloss nem:2,61.5 nem:3,84.5\n"
    "0 nem:1 location gps 10,20,3\n"
    "2 nem:2 pathloss nem:3,73.5,74.5\n",
    "table": "time_s,src,dst,rssi\n0,a,b,-61.5\n1,b,a,-62.5\n2,b,c,-73.5\n",
    "matrix": "tx\\rx,a,b,c\na,,-61.5,-84.5\nb,-62.5,,-73.5\nc,-85.5,-74.5,\n",
    "bare matrix": "0 61.5 84.5\n62.5 0 73.5\n85.5 74.5 0\n",
}
MOVING = {
    "ns-2": "$node_(0) set X_ 1.5\n$node_(0) set Y_ 2.5\n"
    '$ns_ at 1 "$node_(0) setdest 30.5 2.5 4.5"\n',
    "BonnMotion": "0 1.5 2.5 10 30.5 2.5 20 30.5 9.5\n0 7.5 8.5 15 0.5 3.5\n",
    "Cooja": "#node time(s) x y\n0 0 1.5 2.5\n1 0 7.5 8.5\n0 1 3.5 2.5\n1 2 7.5 9.5\n",
}


def measurements(content):
    return _parsed(parse_measurements, content)


def motion(content):
    return _parsed(parse_motion, content)


def _parsed(parse, content):
    warnings = []
    data = content.encode() if isinstance(content, str) else content
    return parse(data, "file", warnings), "\n".join(warnings)


def means(table):
    pairs = zip(*table.pair_means(), strict=True)
    return {(table.nodes[one], table.nodes[other]): level for one, other, level in pairs}


def check_measurements(data):
    """Any bytes give an InputError, or a table that the emulator can use."""
    try:
        table, _ = measurements(data)
    except InputError:
        return
    assert (table.sources != table.targets).all()
    assert len(set(table.nodes)) == len(table.nodes)
    assert np.isfinite(table.times_s).all()
    assert (table.times_s >= 0).all()
    assert means(table)
    assert all(-300 <= level <= 30 for level in means(table).values())


def check_motion(data):
    """Any bytes give an InputError, or a finite position for each node at all times."""
    try:
        tracks, _ = motion(data)
    except InputError:
        return
    for time_s in (0, 1.5, min(tracks.end_s, 1e12)):
        assert np.isfinite(tracks.positions_at(time_s)).all(axis=1).sum() == len(tracks.nodes)
    if not tracks.laps:
        assert np.allclose(tracks.positions_at(tracks.end_s), tracks.positions_at(1e12))
