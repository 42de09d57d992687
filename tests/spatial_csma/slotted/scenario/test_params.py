import pytest

from spatial_csma import load_scenario
from tests.support.c_macs import STARTER
from tests.support.commands import ROOT
from tests.support.simulation import TRIANGLE, policy_file, scenario_of


def unread(policy, params, **keys):
    notes = scenario_of(TRIANGLE, mac__policy=policy, mac__params=params, **keys).warnings
    return [note for note in notes if ".params." in note]


def reading(expression):
    return policy_file(f"async def control_slot(self, radio): radio.decide({expression})")


def test_a_misspelt_parameter_gets_the_nearest_name():
    (note,) = unread(reading("self.settings.get('beta', 1)"), {"btea": 1, "beta": 2})
    assert note == "mac.params.btea has no effect: no policy reads it; did you mean 'beta'?"
    assert "'mini_slots'" in unread("sensing", {"minislots": 16})[0]
    assert "'backoffs'" in unread(STARTER, {"backofs": 3})[0]
    assert unread("aloha", {"p": 1}) == ["mac.params.p has no effect: no policy reads it"]


@pytest.mark.parametrize(
    "expression",
    [
        "self.settings['p0']",
        "self.settings[f'p{radio.link}']",
        "self.settings.get('p' + radio.name)",
        "sum(v for k, v in self.settings.items())",
        "dict(self.settings)",
        "max(**self.settings)",
    ],
)
def test_a_name_that_may_be_read_gets_no_warning(expression):
    assert not unread(reading(expression), {"p0": 1})


def test_any_link_may_be_the_reader():
    sensing, device = {"links": [0], "policy": "sensing"}, {"links": [0], "device": True}
    assert not unread("aloha", {"mini_slots": 8}, agent=[sensing])
    assert not unread("aloha", {"anything": 8}, agent=[device])
    own = {"links": [0], "policy": "aloha", "params": {"mini_slots": 8}}
    assert unread("sensing", {}, agent=[own])[0].startswith("agent[1].params.mini_slots has no")


def test_the_examples_read_all_of_theirs():
    examples = list((ROOT / "examples/macs").glob("*.toml"))
    assert any(load_scenario(file).settings.mac.params for file in examples)
    assert not [n for file in examples for n in load_scenario(file).warnings if ".params." in n]
