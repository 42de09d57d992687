"""Where the model does not mean what it seems to, the run says so."""

from pathlib import Path

import pytest

from spatial_csma import load_scenario
from spatial_csma.running import summarise
from tests.support.c_macs import STARTER
from tests.support.simulation import TRIANGLE, scenario_of

RADIO = {"radio__preset": "802.15.4", "channel__link_distance": 1}


def notes_of_links(*links):
    places = {"a": "0,0", "b": "5,0", "c": "10,0", "d": "5,5"}
    rows = "".join(f"{link},{places[link[0]]},{places[link[1]]}\n" for link in links)
    Path("links.csv").write_text("id,x,y,rx_x,rx_y\n" + rows)
    keys = {"layout.file": "links.csv", "radio.preset": "802.15.4"}
    return " | ".join(load_scenario("paper", keys).warnings)


@pytest.mark.parametrize(
    ("links", "named"),
    [
        (["ab", "bc"], "'ab' and 'bc'"),
        (["ba", "ab", "bc"], "'ba' and 'bc'"),
        (["ab", "cb", "db"], "'ab' and 'cb'"),
        (["ba", "bc", "bd"], None),
        (["ab", "ba"], None),
        (["ab", "cd"], None),
    ],
)
def test_chains_and_stars_are_no_networks(links, named):
    notes = notes_of_links(*links)
    assert (f"links {named} share a node" in notes) == bool(named)
    assert ("a relay forwards nothing" in notes) == ("no hidden terminals" in notes) == bool(named)


@pytest.mark.parametrize(("model", "capped"), [("bernoulli", True), ("poisson", False)])
def test_a_surge_beyond_the_traffic_model_says_where_it_stops(model, capped):
    keys = {"traffic__model": model, "fault": [{"kind": "surge", "factor": 10}], "slots": 5}
    messages = [one["message"] for one in summarise(scenario_of(TRIANGLE, **keys))["warnings"]]
    assert ["asks for 2 packets per slot" in text for text in messages] == [True] * capped


def test_a_slot_length_beside_a_bit_rate_counts_only_in_real_time():
    def notes(**keys):
        return scenario_of(TRIANGLE, timing__slot_ms=20, **keys).warnings

    assert notes(**RADIO) == (
        "timing.slot_ms has no effect: a slot's length follows from radio.bit_rate",
    )
    assert notes(**RADIO, timing__mode="realtime") == notes(radio__tx_power_dbm=0) == ()


@pytest.mark.parametrize(
    ("imports", "expression", "named"),
    [
        ("import random", "random.random()", "random.random"),
        ("from random import choice as pick", "pick([0, 1])", "random.choice"),
        ("import random", "random.Random()", "random.Random"),
        ("import numpy as np", "np.random.default_rng()", "numpy.random.default_rng"),
        ("import time", "time.perf_counter_ns()", "time.perf_counter_ns"),
        ("from datetime import datetime", "datetime.now()", "datetime.datetime.now"),
        ("import os.path", "os.urandom(1)", "os.urandom"),
        ("import random", "random.Random(radio.link).random()", None),
        ("import numpy as np", "np.random.default_rng(seed=1)", None),
        ("import time", "time.sleep(0)", None),
        ("import math", "radio.random()", None),
    ],
)
def test_python_that_draws_or_reads_the_clock_is_named(imports, expression, named):
    Path("helper.py").write_text(f"{imports}\ndef value(radio): return {expression}\n")
    Path("mac.py").write_text("import helper\n")
    notes = scenario_of(TRIANGLE, mac__policy="mac.py:Mac").warnings
    assert [note.split(", ")[0::2][:2] for note in notes] == (
        [["helper.py", f"uses {named}"]] if named else []
    )


@pytest.mark.parametrize(
    ("code", "named"),
    [
        ("/* one\ntwo */ int draw(void) { return rand(); }", "line 2, uses rand()"),
        ("long now(void) { return time (0); }", "line 1, uses time()"),
        ('// rand()\nconst char *text = "time(0)";', None),
        ("static int clock(void) { return 0; }\nint now(void) { return clock(); }", None),
    ],
)
def test_c_that_draws_or_reads_the_clock_is_named(code, named):
    Path("mac.c").write_text(code + "\n" + Path(STARTER).read_text())
    notes = scenario_of(TRIANGLE, mac__policy="mac.c").warnings
    assert [note.startswith(f"mac.c, {named}") for note in notes] == ([True] if named else [])
