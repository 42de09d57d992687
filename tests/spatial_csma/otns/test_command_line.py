"""The parts of `spatial-csma-otns` that need no node."""

import argparse
import contextlib

from hypothesis import given, settings
from hypothesis import strategies as st

from spatial_csma.otns.commands import obey
from spatial_csma.otns.commands.table import COMMANDS
from spatial_csma.otns.flags import parse_flags
from spatial_csma.otns.node_types import Placer
from spatial_csma.otns.reports import NodeReports, Reports
from spatial_csma.otns.session import Session
from spatial_csma.otns.words import Words
from spatial_csma.testing import Network

WORDS = (
    "1 0 -1 2-4 all 1e400 nan 0.5 ² x id default router on ft Ideal ExponentDb rxsens \" ' \\ save"
)
LINES = st.tuples(
    st.sampled_from(sorted(COMMANDS.keys() - {"web"})),
    st.lists(st.sampled_from(WORDS.split()) | st.text("a0.\0\x1b", max_size=3), max_size=4),
)


def test_any_line_gets_exactly_one_verdict(tmp_path):
    flags = parse_flags(["-speed=max", "-ot-cli", "none", "-ot-cli-mtd", "none"])
    flags = argparse.Namespace(**vars(flags), trial=None, scripts={})
    keys = {"nodes": {"count": 0}, "radio_model": [{}], "duration_s": 1e6}
    (tmp_path / "tmp").mkdir()
    with contextlib.ExitStack() as owned:
        output = owned.enter_context((tmp_path / "output").open("w"))
        answers = owned.enter_context((tmp_path / "output").open())
        session = Session(owned.enter_context(Network(keys)), flags, output, [])

        @settings(max_examples=1500)
        @given(LINES)
        def check(line):
            obey(session, " ".join([line[0], *line[1]]))
            *before, last = answers.read().splitlines()
            assert last == "Done" or last.startswith("Error: ")
            assert not any(each.startswith(("Done", "Error")) for each in before)

        check()


def test_nodes_are_named_singly_in_ranges_or_all():
    words = Words("7 2-4 3 off")
    assert (words.nodes([1]), words.text()) == ([2, 3, 4, 7], "off")
    assert Words("all").nodes([5, 1]) == [1, 5]
    assert Words(r'"dns resolve a\\ b"').text() == r"dns resolve a\ b"


def test_routers_are_put_in_rows_and_children_below_the_last():
    placer, places = Placer().at((1300, 20, 5)), []
    for is_router in (True, False, False, True):
        place, placer = placer.next_place(is_router)
        places.append(place)
    assert places == [(1400, 20, 5), (1360, 70, 5), (1400, 70, 5), (1300, 120, 5)]


@given(st.lists(st.sampled_from("012345")))
def test_a_join_never_outlasts_its_session(states):
    node = NodeReports()
    for time, state in enumerate(["1", *states, "0"]):
        node.take(time, "joiner_state", state)
    assert node.joins and all(0 <= join < session for join, session in node.joins)


@given(st.sampled_from(["role", "parid", "ping_reply", "coap"]), st.text("0123,-sendx"))
def test_any_status_is_counted_and_none_is_fatal(name, value):
    reports = Reports()
    reports.coaps = []
    reports.take(0, 1, NodeReports(), name, value)
    assert reports.counters["StatusPushEvents"] == 1
