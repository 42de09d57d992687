"""numpy's scalars do wherever Python's own do."""

import numpy as np
import pytest

from air_interface import codec
from node_agent import Policy
from node_agent.testing import Frame, ScriptedLink
from spatial_csma import InputError, load_scenario
from spatial_csma.scenario.saving import scenario_text
from tests.support.simulation import TRIANGLE, policy_file, records_of, scenario_of

EVERY_CALL = """
def setup(self, radio):
    self.mini_slots, self.update_spacing = INT(4), INT(0)
async def control_slot(self, radio):
    radio.send(STR("HI"), [FLOAT(0.5)], at=INT(radio.link), if_idle=BOOL(False))
    await radio.listen(until=INT(1))
    replies = await radio.ask([INT(link) for link in radio.neighbours], STR("Q"), [INT(1)])
    radio.note(factor=FLOAT(radio.success_factor(INT(min(replies)))))
    radio.decide(BOOL(radio.shared_random(INT(2)) < 0.5))
    await radio.wait_for(STR("frame"), start=INT(1), until=INT(4))
def answer(self, radio, question):
    return [FLOAT(0.25), INT(3)]
"""


def wire_traffic(**types):
    body, sent = EVERY_CALL, []
    for name, type_ in types.items():
        body = body.replace(name, type_)
    body = body.replace("np.", "__import__('numpy').")
    scenario = scenario_of(TRIANGLE, slots=10, mac__policy=policy_file(body))
    records_of(scenario, lambda _, responses: sent.extend(map(codec.encode, responses.values())))
    return sent


@pytest.mark.parametrize("integer", ["np.int64", "np.uint8"])
def test_a_policy_sends_the_same_bytes(integer):
    plain = wire_traffic(INT="int", FLOAT="float", BOOL="bool", STR="str")
    assert len(plain) > 60
    assert wire_traffic(INT=integer, FLOAT="np.float32", BOOL="np.bool_", STR="np.str_") == plain


@pytest.mark.parametrize("value", [True, np.True_, 4.0, np.float64(4), "4", np.int64(-1)])
def test_what_is_no_count_stays_refused(value):
    with pytest.raises(InputError, match="use an int from 0 to"):
        ScriptedLink(type("Mine", (Policy,), {"mini_slots": value}))


def test_a_scripted_link_hands_the_policy_plain_values():
    class Watcher(Policy):
        mini_slots = 1

        async def control_slot(self, radio):
            heard = (await radio.listen(until=1))[0]
            self.seen = [
                *(radio.queue, radio.acked, *radio.active_neighbours, *radio.neighbours),
                *(self.settings["k"], heard.sender, radio.random(), radio.random()),
            ]

    one = np.int64(1)
    link = ScriptedLink(Watcher, neighbours={one: np.float32(2)}, settings={"k": one}, seed=one)
    link.slot(
        queue=one,
        acked=np.True_,
        active_neighbours=np.array([1]),
        frames=[Frame(np.int64(0), one, "HI")],
        draws=np.array([0.5]),
    )
    assert list(map(type, link.policy.seen)) == [int, bool, int, int, int, int, float, float]


def test_a_scenario_takes_them_at_any_depth():
    def text(integer, real, truth, word):
        keys = {
            "seed": integer(3),
            "layout": {"links": integer(2)},
            "channel": {"fading": word("none"), "snr_db": integer(30)},
            "mac": {"params": {word("on"): truth(True), "gain": real(0.5)}},
            "agent": [{"links": [integer(1)], "params": {"k": integer(2)}}],
            "fault": [{"kind": word("jammer"), "position": (real(1), integer(2))}],
        }
        overrides = {word("traffic.rate"): [real(0.5), real(0.25)], "fault.1.at": integer(5)}
        return scenario_text(load_scenario(keys, overrides))

    assert text(np.int32, np.float32, np.bool_, np.str_) == text(int, float, bool, str)
