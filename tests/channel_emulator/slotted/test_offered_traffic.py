"""Saturated, periodic and listed arrivals, and the packets that a policy drops."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from node_agent.catalogue import load_policy
from node_agent.testing import ScriptedLink
from spatial_csma import InputError, RunError, load_result, load_scenario, run
from spatial_csma.results.result import write_summary
from spatial_csma.running import summarise
from spatial_csma.site_files.arrivals import parse_arrivals
from tests.support.simulation import TRIANGLE, fault, policy_file, scenario_of


def trace_of(**keys):
    result = run(scenario_of(TRIANGLE, **keys), runtime="inproc")
    assert not result.summary["violations"]
    return result, result.trace().to_pandas()


@pytest.mark.parametrize("buffer", [None, 50])
def test_saturation_keeps_every_queue_that_has_an_agent_full(buffer):
    crash = [fault("crash", ["1"], at=50, until=60)]
    keys = {"traffic__model": "saturated", "traffic__buffer": buffer, "mac__policy": "aloha"}
    result, trace = trace_of(slots=200, fault=crash, **keys)
    assert set(trace.query("state == 'up'").queue) == {buffer or 1}
    assert result.summary["dropped"] == {"crash": buffer or 1}
    assert result.summary["delivered"] > 50
    assert result.summary["load"] is None


def test_under_saturation_fairness_goes_by_throughput():
    body = "async def control_slot(self, radio): radio.decide(radio.link == 0)"
    result, _ = trace_of(slots=50, traffic__model="saturated", mac__policy=policy_file(body))
    assert result.figures.fairness == pytest.approx(1 / 3)


def test_periodic_packets_are_evenly_spaced_and_out_of_phase():
    _, trace = trace_of(slots=400, traffic__model="periodic", traffic__rate=[0.05, 0.05, 2.5])
    first, second, third = (rows for _, rows in trace.groupby("link", observed=True))
    assert set(np.diff(first.query("arrivals > 0").slot)) == {20}
    assert first.arrivals.tolist() != second.arrivals.tolist()
    assert (set(third.arrivals), third.arrivals.sum()) == ({2, 3}, 1000)


def test_listed_arrivals_come_as_listed_in_every_runtime_and_are_stored():
    Path("a.csv").write_text("Packets;Link;Slot\n2;1;7\n1;0.0;0\n3;1;7\n4;2;5000\n9;2;9000\n")
    result, trace = trace_of(slots=6000, traffic__file="a.csv", mac__policy="aloha")
    came = trace.query("arrivals > 0")[["slot", "link", "arrivals"]].to_numpy().tolist()
    assert came == [[0, "0", 1], [7, "1", 5], [5000, "2", 4]]
    assert "9 packets would arrive after" in result.summary["warnings"][0]["message"]
    later = load_scenario(result.scenario, {"warm_up": 2000})
    assert later.world.rates.tolist() == [0, 0, 4 / 4000]
    Path("a.csv").unlink()
    assert summarise(result.scenario, "kernel")["digest"] == result.summary["digest"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("0,1\n", "has no header with the columns slot and link"),
        ("slot,link\n", "lists no arrival"),
        ("slot,link\n1,0\n1.5,0\n", "line 3: slot '1.5' is not a whole number"),
        ("slot;link\n1.000;0\n", "line 2: slot '1.000' is not a whole number"),
        ("slot,link,packets\n1,0\n", "line 2: packets '' is not"),
        ("slot,link\n1,000,2\n", "line 2: 3 cells, but 2 columns"),
        ("slot,link\n1e1,0\n#REF!,0\n", "line 3: column 1 holds #REF!, a spreadsheet's error"),
        ("slot,link\n\n1,7\n", "line 3: the layout has no link '7'"),
    ],
)
def test_a_bad_file_names_its_line(text, said):
    Path("a.csv").write_text(text)
    with pytest.raises(InputError, match=said):
        scenario_of(TRIANGLE, traffic__file="a.csv")


@settings(max_examples=50)
@given(
    st.lists(
        st.tuples(st.integers(0, 10**9), st.sampled_from(["a", "7", "é b"]), st.integers(0, 99)),
        min_size=1,
    ),
    st.sampled_from(",;\t"),
    st.sampled_from([str.encode, lambda text: gzip.compress(text.encode("utf-16"))]),
)
def test_what_is_written_is_read(rows, separator, saved):
    text = "\r\n".join(separator.join(map(str, row)) for row in [("slot", "link", "count"), *rows])
    assert [arrival[1:] for arrival in parse_arrivals(saved(text), "a", [])] == rows


DEADLINE = """
    tracks_age = True
    mini_slots = 2

    async def control_slot(self, radio):
        if radio.slot % 2:
            await radio.listen(until=1)
        while radio.age is not None and radio.age > self.settings["deadlines"][radio.link]:
            radio.drop()
        radio.decide(radio.random() < 0.3)
"""


def test_a_policy_meets_its_deadline_by_dropping_and_the_ledger_counts_that():
    keys = {"mac__policy": policy_file(DEADLINE), "mac__params": {"deadlines": [2, 4, 9]}}
    keys |= {"traffic__model": "poisson", "traffic__rate": 2, "traffic__buffer": 12}
    faults = [fault("freeze", ["0"], at=20, until=30), fault("ack-loss", probability=0.2)]
    result, trace = trace_of(slots=150, fault=faults, **keys)
    assert trace.groupby("link", observed=True).delay.max().tolist() == [2, 4, 9]
    dropped = result.summary["dropped"]
    assert dropped["policy"] == trace.discarded.sum() > 0
    assert dropped["overflow"] == (trace.dropped - trace.discarded).sum() > 0
    assert run(result.scenario).summary["per_link"] == result.summary["per_link"]
    write_summary(result.path, result.summary | {"status": "running"})
    assert load_result(result.path).summary["dropped"] == dropped


def test_the_test_helper_takes_ages():
    link = ScriptedLink(load_policy(policy_file(DEADLINE)), settings={"deadlines": [3]})
    assert link.slot(ages=[9, 4, 3, 1]).dropped == 2
    assert link.slot(ages=[9] * 20).dropped == 16


@pytest.mark.parametrize(
    ("tracks", "said"), [(False, "need `tracks_age = True`"), (True, "there is no packet to drop")]
)
def test_a_drop_that_cannot_be(tracks, said):
    body = f"tracks_age = {tracks}\nasync def control_slot(self, radio): radio.drop()"
    with pytest.raises(RunError, match=said):
        summarise(scenario_of(TRIANGLE, mac__policy=policy_file(body)))


def test_only_links_with_a_list_need_the_feature():
    agents = [{"links": [1], "device": True, "params": {"odds": [0.5]}}]
    world = load_scenario(scenario_of(TRIANGLE), {"agent": agents}).world
    assert {link: list(needs) for link, needs in world.own_needs.items()} == {1: ["list-params"]}
