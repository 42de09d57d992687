"""Small sites of our own, as files."""

import json
from pathlib import Path

import numpy as np

from spatial_csma import load_scenario

# Three links, a to b, c to d and e to f. Nothing was measured between a and f.
LEVELS = {
    ("a", "b"): -60,
    ("c", "d"): -70,
    ("e", "f"): -88,
    ("c", "b"): -68,
    ("d", "a"): -75,
    ("e", "b"): -93,
    ("e", "d"): -80,
    ("c", "f"): -95,
}


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def k7(rows, name="site.k7"):
    """Rows are seconds, source, target, channel and level."""
    lines = [json.dumps({"location": "test", "start_date": "2020-01-01T00:00:00"})]
    lines.append("datetime,src,dst,channel,mean_rssi,pdr,tx_count")
    for seconds, source, target, channel, level in rows:
        when = f"2020-01-01T00:{seconds // 60:02d}:{seconds % 60:02d}"
        lines.append(f"{when},{source},{target},{channel},{level},{int(level != '')},100")
    return written(name, "\n".join(lines) + "\n")


def site(**keys):
    """Unlike `scenario_of`, with all interference. In a keyword, `__` stands for a dot."""
    return load_scenario({}, {key.replace("__", "."): value for key, value in keys.items()})


def measured(links="tx,rx\na,b\nc,d\ne,f\n", **keys):
    rows = "".join(f"{source},{target},{level}\n" for (source, target), level in LEVELS.items())
    defaults = {
        "channel__measurements": written("rssi.csv", f"src,dst,rssi\n{rows}"),
        "channel__sir_threshold_db": 6,
        "layout__file": links and written("links.csv", links),
    }
    return site(**defaults | keys)


def levels_dbm(moment):
    """A row for each receiver, and a column for each transmitter."""
    pairs = np.divmod(np.arange(moment.links**2), moment.links)
    return moment.budget.decibels(moment.mean_gains(*pairs)).reshape(moment.links, -1)
