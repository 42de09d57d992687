import tomllib

from hypothesis import given, settings
from hypothesis import strategies as st

from channel_emulator.lockstep.core import drive
from channel_emulator.nodes.core import NodeEmulator
from spatial_csma import load_scenario
from spatial_csma.nodes.recorder import NodeRecorder
from spatial_csma.running import summarise
from spatial_csma.runtimes.local_agents import LocalAgents
from spatial_csma.scenario.saving import scenario_text
from tests.support.nodes import fault, nodes_scenario, star

GROUPS = [
    fault("crash", [1, 2], at_s=0.2, until_s=0.65),
    fault("jammer", [0, 3], at_s=0.3, duty=0.5),
]


def steered(clicks, faults=()):
    """The view after each step, the run's digest, and its stored faults. Clicks are by step."""
    keys = {"duration_s": 1, "traffic__interval_s": 0.05, "nodes__drift_ppm": 3000}
    data = nodes_scenario(star(3), fault=list(faults), **keys)
    scenario = stored = load_scenario(data)
    view, emulator = scenario.air.live_view(scenario), NodeEmulator(scenario.world)
    agents, recorder, states = LocalAgents(scenario), NodeRecorder(scenario, "inproc", None), []
    recorder.attach(emulator)
    view.attach(emulator, recorder)
    drive(emulator.start(), agents.deliver)
    recorder.begin(emulator)
    while emulator.position < 1:
        for action, node in clicks.get(emulator.steps, ()):
            stored = view.carry_out(action, node)
        recorder.add(drive(emulator.step(), agents.deliver))
        states.append(view.state(with_timeline=False))
    data["fault"] = tomllib.loads(scenario_text(stored))["fault"]
    return states, recorder.finish("complete", None), data


CLICK = st.tuples(st.sampled_from(["crash", "restart", "jam", "unjam"]), st.integers(0, 3))


@settings(max_examples=15)
@given(st.dictionaries(st.integers(0, 9), st.lists(CLICK, max_size=4), min_size=1), st.booleans())
def test_any_clicks_are_stored_as_faults_that_give_the_same_run(clicks, with_groups):
    states, summary, data = steered(clicks, GROUPS * with_groups)
    assert summarise(load_scenario(data))["digest"] == summary["digest"]
    assert sum(states[-1]["generated"]) == summary["generated"]
    assert states[-1]["causes"] == summary["dropped"]


def test_a_click_frees_one_node_of_a_group_and_the_last_click_counts():
    clicks = {4: [("restart", 1), ("unjam", 3)], 5: [("restart", 2), ("crash", 2), ("restart", 3)]}
    states, _, _ = steered(clicks, GROUPS)
    seen = [(list(state["down"]), state["jammed"]) for state in states[3:7]]
    assert seen == [([1, 2], [0, 3]), ([2], [0]), ([2, 3], [0]), ([2], [0])]
    assert states[-1]["down"] == {2: "crashed"}
