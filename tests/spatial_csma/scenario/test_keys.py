import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatial_csma import InputError, load_scenario
from spatial_csma.scenario.saving import save_scenario
from spatial_csma.scenario.toml_text import parse_assignment
from tests.support.simulation import TRIANGLE, layout_file


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("traffic.rte=1", "unknown key 'traffic.rte'; did you mean 'traffic.rate'?"),
        ("rate=1", "unknown key 'rate'; did you mean 'traffic.rate'?"),
        ("chanel.fading=x", "did you mean 'channel'?"),
        ("mac.slots=5", "did you mean 'slots'? In a file, that goes above the first [table]"),
        ("mac.policy=my_mac:Mine", "did you mean 'my_mac.py:Mine'?"),
        ("mac.qqq=5", "choose from policy, updates"),
        ("mac.qqq=5", "own parameters go under mac.params"),
        ("slots=0", "slots = 0: must be greater than or equal to 1"),
        ("slots=true", "slots = True: must be of type integer"),
        ("mac=3", "mac = 3: must be a table"),
        ("traffic.rate=-1", "traffic.rate = -1: must be greater than or equal to 0"),
        ("traffic.rate=nan", "must be a finite number"),
        ("traffic.rate=1.5", "bernoulli traffic offers at most 1 per slot"),
        ("traffic.rate=[0.1, -2]", "traffic.rate[2] = -2"),
        ("traffic.rate=[0.1, 0.2]", "has 2 values, but the layout has 15 links"),
        ("mac.access=2", "must be less than or equal to 1 or 'two-hop'"),
        ("mac.weight=linear", "must be 'log', 'loglog' or 'log1p'"),
        ("mac.policy=spatial_csma", "did you mean 'spatial-csma'?"),
        ("mac.params.window=1", "clashes with mac.window"),
        ("layout={links=3, side=4}", "layout.links and layout.side each choose a layout"),
        ("layout.side=0.001", "drew no link"),
        ("layout.side=1e6", "the limit is 100000"),
        ("layout={links=600, density=100}", "599 neighbours; the limit is 500"),
        ("layout.file=absent.csv", "absent.csv: No such file"),
        ("slots", "expected KEY=VALUE"),
    ],
)
def test_bad_input_names_the_key_and_the_cause(assignment, message):
    with pytest.raises(InputError) as refusal:
        load_scenario("paper", dict([parse_assignment(assignment)]))
    assert message in str(refusal.value)


def dotted(data, prefix=""):
    for key, value in data.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")


KEYS = [*dotted(load_scenario().to_dict()), "layout.file", "layout.side", "traffic.buffer"]
scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
anything = st.recursive(
    scalars, lambda x: st.lists(x) | st.dictionaries(st.text(), x), max_leaves=4
)


@given(st.sampled_from(KEYS), anything)
def test_any_value_gives_a_scenario_or_a_clean_error(key, value):
    with contextlib.suppress(InputError):
        assert load_scenario("paper", {key: value}).link_ids


def test_errors_in_a_file_name_it():
    Path("s.toml").write_text("seed = 1\nslots = = 2\n")
    with pytest.raises(InputError, match=r"s\.toml is not valid TOML.*line 2"):
        load_scenario("s.toml")
    Path("s.toml").write_text("[mac]\nwindow = 1\n")
    with pytest.raises(InputError, match=r"s\.toml: mac\.window = 1"):
        load_scenario("s.toml")
    with pytest.raises(InputError, match="did you mean 'paper'"):
        load_scenario("papre")


def test_paths_in_a_file_are_relative_to_it_and_a_new_layout_replaces_the_old():
    Path("site").mkdir()
    layout_file(TRIANGLE, "site/three.csv")
    Path("site/s.toml").write_text('[layout]\nfile = "three.csv"\n')
    assert len(load_scenario("site/s.toml").link_ids) == 3
    assert len(load_scenario("site/s.toml", {"layout.links": 7}).link_ids) == 7


def test_values_from_python_and_numpy_are_accepted():
    overrides = {"seed": np.int64(3), "traffic.rate": np.full(3, 0.1)}
    scenario = load_scenario({"layout": {"file": Path(layout_file(TRIANGLE))}}, overrides)
    assert load_scenario(scenario, {"slots": 9}).to_dict()["traffic"]["rate"] == [0.1] * 3


def test_a_poisson_layout_has_poisson_counts_and_its_own_seed():
    def layout(**keys):
        return load_scenario({"layout": {"side": 13} | keys}).world.layout

    counts = [len(layout(seed=seed).ids) for seed in range(300)]
    assert np.mean(counts) == pytest.approx(16.9, abs=0.8)
    assert np.var(counts) == pytest.approx(16.9, abs=4.5)
    assert 0 <= layout().positions.min() < layout().positions.max() < 13


def test_a_saved_scenario_loads_as_the_same_world(tmp_path):
    scenario = load_scenario({"layout": {"links": 9}, "traffic": {"buffer": 4}, "seed": 5})
    save_scenario(scenario, tmp_path)
    again = load_scenario(tmp_path / "scenario.toml")
    assert (again.world.layout.positions == scenario.world.layout.positions).all()
    assert again.to_dict() | {"layout": None} == scenario.to_dict() | {"layout": None}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_scenario_however_it_was_saved(encoding, line_end):
    lines = ["# Büro", "Slots = 7", "[MAC]", 'Policy = "Q-CSMA"', "[[Fault]]", 'KIND = "Surge"']
    Path("s.toml").write_bytes(line_end.join(lines).encode(encoding))
    read = load_scenario("s.toml").to_dict()
    assert (read["slots"], read["mac"]["policy"], read["fault"][0]["kind"]) == (
        7,
        "q-csma",
        "surge",
    )


@pytest.mark.parametrize(
    ("overrides", "note"),
    [
        ({"layout.density": 5}, "layout.density has no effect: it needs layout.links"),
        ({"channel.close_in_radius": 0.1}, "no link has a neighbour"),
        ({"channel.link_distance": 10}, "a link is 10 long, and agents ignore"),
        (
            {
                "layout.file": "layout.csv",
                "channel.link_distance": 50,
                "channel.close_in_radius": 99,
            },
            "the whole layout spans",
        ),
        ({"channel.rician_k": 9}, "it needs channel.fading = 'rician'"),
        ({"mac.policy": "aloha", "mac.weight": "log1p"}, "the policy aloha does not use it"),
        ({"layout.file": "layout.csv", "channel.close_in_radius": 1}, "no link has a neighbour"),
    ],
)
def test_a_likely_mistake_is_pointed_out(overrides, note):
    layout_file(TRIANGLE)
    assert note in load_scenario("paper", overrides).warnings[0]
    assert load_scenario("paper", {"layout.links": 9, "layout.density": 5}).warnings == ()


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("seed =\xa03", "with a no-break space there"),
        ("mac.policy = \u201caloha\u201d", "with a left double quotation mark there"),
        ("mac.policy = aloha", "the line is 'mac.policy = aloha'$"),
    ],
)
def test_a_syntax_error_quotes_its_line(line, hint):
    Path("s.toml").write_text(f"slots = 5\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=hint):
        load_scenario("s.toml")


def test_an_empty_scenario_file_is_pointed_out():
    Path("s.toml").touch()
    assert load_scenario("s.toml").warnings == ("s.toml sets no key, so every default applies",)


def test_one_agents_param_can_be_set_and_keeps_its_spelling():
    base = load_scenario({"agent": [{"links": [1], "params": {"kept": 1}}]})
    changed = load_scenario(base, {"Agent[1].Params.CW-min": 8})
    assert changed.to_dict()["agent"][0]["params"] == {"kept": 1, "CW-min": 8}
    assert base.to_dict()["agent"][0]["params"] == {"kept": 1}


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ([{"traffic.rate": 0.1}], "belong in `overrides`"),
        (["paper", ["slots=5"]], "must be a dict"),
    ],
)
def test_a_wrong_call_is_explained(arguments, hint):
    with pytest.raises(InputError, match=hint):
        load_scenario(*arguments)
