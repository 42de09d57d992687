"""mac.activation_cost: who is told it, who is refused, and when it is suggested."""

import math
import sys

import pytest

from air_interface import codec
from air_interface.joining import Join, Stop
from air_interface.slotted.knowledge import Neighbour
from air_interface.slotted.messages import ACTIVATION_COST, MESSAGES, Slot
from channel_emulator.lockstep.dispatcher import Dispatcher
from channel_emulator.slotted.knowledge import MessageBuilder
from node_agent.agent.responder import Responder
from node_agent.catalogue import Catalogue
from spatial_csma import InputError, RunError, load_scenario, run
from spatial_csma.running import summarise
from tests.support.commands import ROOT
from tests.support.simulation import TRIANGLE, policy, scenario_of

CROWD = {"layout__links": 18, "layout__density": 50, "traffic__rate": 0.028}


def digest(**keys):
    return summarise(scenario_of(TRIANGLE, slots=150, mac__weight="log1p", **keys))["digest"]


def test_auto_follows_new_distances_and_neighbours():
    scenario = scenario_of([(0, 0)], mac__updates="single", mac__activation_cost="auto")
    responder = Responder(Catalogue())
    responder.handle(MessageBuilder(scenario.world).welcome(1, 0))
    even = 0.25 * 10 ** (1.7 / 2.5)  # where f is a half
    pair = (Neighbour(1, even, (0,)), Neighbour(2, even, (0,)))
    news = [{"neighbours": pair}, {}, {"distances": (1e-9, even)}, {"neighbours": ()}]
    plans = [responder.handle(Slot(2 + n, n, explain=True, **new)) for n, new in enumerate(news)]
    assert [math.exp(plan.notes.get("cost", 0)) for plan in plans] == pytest.approx([2, 2, 2.5, 1])


def test_an_agent_table_sets_and_lifts_it():
    everyone = ["0", "1", "2"]
    assert digest(agent=[{"links": everyone, "activation_cost": 1}]) == digest(
        mac__activation_cost=1
    )
    lifted = [{"links": everyone, "activation_cost": 0}]
    assert digest(mac__activation_cost=1, agent=lifted) == digest()
    some = digest(agent=[{"links": ["1"], "activation_cost": 1}])
    assert len({some, digest(), digest(mac__activation_cost=1)}) == 3


@pytest.mark.parametrize("name", ["spatial-csma", policy("FixedWeights")])
def test_at_the_default_nothing_is_told_and_a_param_of_that_name_is_refused(name):
    world = scenario_of(mac__policy=name, mac__activation_cost=0).world
    assert "activation_cost" not in world.macs[0]
    assert world.own_needs == {}
    with pytest.raises(InputError, match=r"clashes with mac\.activation_cost; set that one"):
        scenario_of(mac__policy=name, mac__params={"activation_cost": 3})


@pytest.mark.parametrize("cost", [-1, math.nan, math.inf, "high", True])
def test_a_bad_cost_is_refused(cost):
    with pytest.raises(InputError, match=r"mac\.activation_cost = .*'auto'"):
        scenario_of(mac__activation_cost=cost)


@pytest.mark.parametrize(
    ("name", "agent", "idle"),
    [
        ("greedy", None, ["mac"]),
        ("greedy", {"policy": "aloha"}, ["mac"]),
        ("greedy", {"policy": "spatial-csma"}, []),
        ("spatial-csma", {"policy": "aloha"}, []),
        ("spatial-csma", {"policy": "aloha", "activation_cost": 2}, ["agent[1]"]),
    ],
)
def test_a_cost_that_no_policy_uses_is_pointed_out(name, agent, idle):
    agents = [{"links": ["0"], **agent}] if agent else []
    notes = scenario_of(mac__policy=name, mac__activation_cost="auto", agent=agents).warnings
    assert [note.partition(".activation_cost has no effect")[0] for note in notes] == idle


def seat(*joins):
    """Only link 1 has a cost. The result is the refusals, and the number of agents seated."""
    scenario = scenario_of(TRIANGLE, agent=[{"links": ["1"], "activation_cost": 2}])
    sent = []
    board = Dispatcher(
        scenario.world, MESSAGES, lambda _, data: sent.append(MESSAGES.decode_down(data))
    )
    for number, join in enumerate(joins):
        board.receive(f"agent{number}", codec.encode(join))
    return [message.reason for message in sent if isinstance(message, Stop)], board.assigned


def test_only_the_link_with_a_cost_needs_the_feature():
    why = "agent[1].activation_cost is 2.0, and the agent lacks the feature 'activation-cost'"
    assert seat(Join(1, "0"), Join(1, "1"), Join(1, "2")) == ([why], 2)
    assert seat(Join(1), Join(1), Join(1)) == ([why], 2)


@pytest.mark.parametrize("place", range(3))
def test_agents_that_name_no_link_are_seated_in_any_order(place):
    joins = [Join(1), Join(1)]
    joins.insert(place, Join(1, None, (ACTIVATION_COST,)))
    assert seat(*joins) == ([], 3)


def test_a_launched_agent_that_is_refused_is_not_said_to_have_died():
    older = (
        "import runpy, node_agent.airs; node_agent.airs.FEATURES = (); "
        "runpy.run_module('node_agent', run_name='__main__')"
    )
    agent = {"links": ["0"], "command": [sys.executable, "-c", older]}
    with pytest.raises(RunError) as error:
        run(scenario_of([(0, 0)], mac__activation_cost="auto", agent=[agent]))
    assert str(error.value).startswith(
        "the agent of link '0' was refused at start-up: mac.activation_cost is 'auto', "
        "and the agent lacks the feature 'activation-cost'"
    )


def test_a_crowd_is_pointed_out_before_the_run():
    (note,) = scenario_of(**CROWD).warnings
    assert note.startswith("18 links are in a crowd")
    assert note.endswith("set mac.activation_cost = 'auto' and mac.weight = 'log1p'")
    assert scenario_of(**CROWD, mac__weight="log1p").warnings[0].endswith("= 'auto'")


@pytest.mark.parametrize(
    "keys",
    [
        CROWD | {"mac__activation_cost": "auto"},
        CROWD | {"mac__policy": "q-csma"},
        CROWD | {"traffic__rate": 0},
        CROWD | {"channel__link_distance": 0.01},
        {"layout__links": 2000},
        {"layout__links": 2000, "layout__density": 0.3},
        {"layout__links": 2000, "channel__shadowing_db": 8, "channel__knowledge": "gains"},
    ],
)
def test_no_false_alarm(keys):
    assert scenario_of(**keys).warnings == ()


def test_no_example_is_taken_for_a_crowd():
    sources = ["paper", *(ROOT / "examples").rglob("*.toml")]
    assert len(sources) > 5
    assert not [note for one in sources for note in load_scenario(one).warnings if "crowd" in note]


@pytest.mark.parametrize(
    ("keys", "named"), [({}, True), ({"mac__activation_cost": 0.01}, False)], ids=["none", "set"]
)
def test_the_explanation_afterwards_names_the_cost_unless_it_is_set(keys, named):
    scenario = scenario_of(layout__links=30, layout__density=100, traffic__rate=0.01, **keys)
    warnings = summarise(load_scenario(scenario, {"slots": 120}))["warnings"]
    (message,) = (one["message"] for one in warnings if one["kind"] == "starved")
    assert "in a crowd" in message
    assert ("set mac.activation_cost = 'auto'" in message) == named
