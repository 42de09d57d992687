"""Under knowledge = "none", an agent learns of other links only by hearing them."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from air_interface import codec
from air_interface.errors import InputError, RunError
from air_interface.slotted.messages import Slot, Wake
from channel_emulator.slotted.faults.kinds import KINDS
from spatial_csma.running import summarise
from tests.support.simulation import TRIANGLE, fault, policy_file, records_of, scenario_of

# It does the same whatever it hears, so that only the emulator can make its messages differ.
PROBE = """
    mini_slots = 30
    async def control_slot(self, radio):
        radio.decide(radio.random() < 0.5)
        radio.send("X", at=3)
        await radio.listen(until=10)
        await radio.listen(until=30)
        if radio.random() < 0.2:
            radio.sleep(until=radio.slot + 3)
"""


def messages_to_the_probe(others, **keys):
    """As bytes on the wire, without what it heard: frames, and its ACKs."""
    sent = []

    def spy(requests, _):
        if isinstance(message := requests.get(0), Wake):
            message = replace(message, heard=())
        elif isinstance(message, Slot):
            message = replace(message, acked=False, ack_power_dbm=None)
        if message:
            sent.append(codec.encode(message))

    agents = [{"links": [0], "policy": policy_file(PROBE)}]
    defaults = {"mac__policy": "sensing", "channel__knowledge": "none", "slots": 12}
    records_of(scenario_of([(0, 0), *others], agent=agents, **defaults | keys), spy)
    return sent


places = st.tuples(st.integers(1, 9), st.integers(1, 9))


@settings(max_examples=25)
@given(
    others=st.lists(places, min_size=1, max_size=6, unique=True),
    control=st.sampled_from(["ideal", "faded"]),
    moving=st.booleans(),
    kinds=st.lists(st.sampled_from(sorted(KINDS)), max_size=3),
    seed=st.integers(0, 99),
)
def test_no_message_depends_on_another_link_except_through_hearing(
    others, control, moving, kinds, seed
):
    keys = {"channel__control": control, "channel__shadowing_db": 8, "seed": seed}
    alone = messages_to_the_probe([], **keys)
    # Those that spoil knowledge are aimed at the probe too.
    faults = [
        KINDS[kind].random(Random(seed), ["1", "0"][: 1 + KINDS[kind].needs_knowledge], 2, 8)
        for kind in kinds
    ]
    keys |= {"fault": [one.model_dump(exclude_none=True) for one in faults]}
    keys |= {"layout__mobility": "random-waypoint", "layout__speed": 20} if moving else {}
    rates = [0.2] + [0.9] * len(others)
    assert messages_to_the_probe(others, traffic__rate=rates, **keys) == alone


def test_with_knowledge_the_same_comparison_fails():
    told = {"channel__knowledge": "distances"}
    assert messages_to_the_probe([(1, 1)], **told) != messages_to_the_probe([(1, 2)], **told)


@pytest.mark.parametrize("policy", ["spatial-csma", "q-csma", "greedy", "aloha", "max-weight"])
def test_a_built_in_policy_that_needs_knowledge_is_refused_by_name(policy):
    with pytest.raises(InputError, match=f"mac.policy = '{policy}' needs .* 'none' withholds"):
        scenario_of(mac__policy=policy, channel__knowledge="none")


def test_only_the_policies_that_run_are_judged():
    keys = {"channel__knowledge": "none", "slots": 20}
    everyone = [{"links": [0, 1, 2], "policy": "aloha", "access": 0.5}]
    assert summarise(scenario_of(TRIANGLE, agent=everyone, **keys))["delivered"]
    with pytest.raises(InputError, match=r"agent\[1\].policy = 'greedy' needs"):
        scenario_of(mac__policy="sensing", agent=[{"links": [0], "policy": "greedy"}], **keys)


@pytest.mark.parametrize(
    "use",
    ["neighbours", "active_neighbours", "links", "channel.link_distance", "success_factor(1)",
     "ask([1], 'Q')"],
)  # fmt: skip
def test_a_users_policy_is_refused_where_it_reaches_for_knowledge(use):
    policy = policy_file(f"async def control_slot(self, radio):\n    radio.{use}")
    wanted = f"'mine.py:Mine' needs radio.{use.partition('(')[0]}, .*mine.py, line 5"
    with pytest.raises(RunError, match=wanted):
        records_of(scenario_of(TRIANGLE, mac__policy=policy, channel__knowledge="none"))


def test_a_fault_with_nothing_to_spoil_gets_a_warning():
    keys = {"mac__policy": "sensing", "fault": [fault("distance-error")]}
    assert not scenario_of(**keys).warnings
    assert "fault[1] has no effect" in scenario_of(channel__knowledge="none", **keys).warnings[0]
