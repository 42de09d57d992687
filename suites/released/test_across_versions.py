"""A release and the working tree together, each in processes of its own."""

import copy
import functools
import json
import sys
from pathlib import Path

import pytest
import tomli_w

from tests.released.catalogue import SCENARIOS, pinned_digests, scenario_named
from tests.support.commands import ROOT, error_line
from tests.support.nodes import line, nodes_scenario
from tests.support.released import FIRST, SECOND, breaks, lasting
from tests.support.simulation import policy_file

FROM_TREE = Path(__file__).with_name("from_tree.py")


def json_from(cli, tree, *arguments):
    return cli.json(FROM_TREE, tree, "spatial_csma", *arguments, program=sys.executable)


def python_agent(tree, name):
    policies = [f"--policy={file}" for file in scenario_named(name).policy_files]
    return [sys.executable, str(FROM_TREE), str(tree), "node_agent", *policies]


def scenario_file(name, agent=None):
    """The row's keys as they were given, since the release would refuse a later one."""
    base, overrides = SCENARIOS[name]
    keys = {}
    for key, value in copy.deepcopy(base | overrides).items():
        *tables, last = key.split(".")
        functools.reduce(lambda table, part: table.setdefault(part, {}), tables, keys)[last] = value
    if agent:
        keys["agent"] = [{"links": list(scenario_named(name).link_ids), "command": agent}]
    Path("scenario.toml").write_text(tomli_w.dumps(keys))
    return "scenario.toml"


ALWAYS = [
    ("python", "every-kind"),
    ("python", "every-kind-own-policy"),
    ("python", "every-kind-greedy"),
    ("python", "seed-largest"),
    ("c", "every-kind"),
    ("c", "seed-largest"),
    ("c", "single-updates"),
    ("c", "nakagami"),
    ("c", "buffer"),
]
WITH_FEATURES = [
    ("python", "every-kind"),
    ("python", "every-kind-wandering"),
    ("python", "every-kind-listening"),
    ("python", "listening-list"),
    ("python", "listening-real-air"),
    ("python", "activation-cost-auto"),
    ("c", "every-kind-wandering"),
    ("c", "k7-followed"),
    ("c", "sensing-radio"),
    ("c", "activation-cost-auto"),
]


@pytest.mark.parametrize("released", ["agents", "emulator"])
@pytest.mark.parametrize(
    ("commit", "language", "name"),
    [(FIRST, *row) for row in ALWAYS] + [(SECOND, *row) for row in WITH_FEATURES],
)
def test_agents_and_emulator_of_different_versions(
    cli, tree_of, c_agent_of, released, commit, language, name
):
    agents, emulator = (tree_of(commit), ROOT) if released == "agents" else (ROOT, tree_of(commit))
    agent = python_agent(agents, name) if language == "python" else [c_agent_of(agents)]
    summary = json_from(cli, emulator, "run", scenario_file(name, agent), "--runtime=processes")
    assert (summary["digest"], summary["violations"]) == (pinned_digests()[name], [])


def test_a_released_agent_is_refused_by_a_run_of_nodes(cli, release):
    agent = [sys.executable, str(FROM_TREE), str(release), "node_agent"]
    scenario = nodes_scenario(line(2), node=[{"ids": ["1"], "command": agent}])
    Path("nodes.toml").write_text(tomli_w.dumps(scenario))
    error = error_line(cli.run("run", "nodes.toml", "--runtime=processes"), 1)
    assert "node '1'" in error
    assert "this is a run of nodes, not of links" in error


def test_each_side_really_runs_the_code_of_its_tree(cli, release):
    mine = policy_file("""
        async def control_slot(self, radio):
            import air_interface, node_agent
            print(air_interface.__file__, node_agent.__file__)
    """)
    arguments = ["run", f"--set=mac.policy={mine}", "--set=layout.links=1", "--slots=1"]
    json_from(cli, release, *arguments, "--out=run")
    printed = Path("run/agents.log").read_text()
    assert (printed.count(f"{release}/"), f"{ROOT}/" in printed) == (2, False)

    empty = cli.run(FROM_TREE, Path.cwd(), "node_agent", "--help", program=sys.executable)
    assert "comes from" in empty.stderr


def test_a_real_time_summary_keeps_its_keys(cli, release):
    arguments = ["run", "--set=timing.mode=realtime", "--set=layout.links=2", "--slots=5"]
    released, current = (json_from(cli, tree, *arguments) for tree in (release, ROOT))
    for part in ("transport", "realtime"):
        assert current[part].keys() >= released[part].keys()
    assert current["realtime"]["response_ms"].keys() >= released["realtime"]["response_ms"].keys()


def test_a_run_that_the_release_stores_now_runs_again(cli, release):
    released = json_from(cli, release, "run", scenario_file("every-kind"), "--out=run")
    again = cli.json("run", "run/scenario.toml")
    assert breaks(lasting(released), lasting(again)) == []


@pytest.mark.parametrize(
    "arguments",
    [
        ["--vary=mac.policy=spatial-csma,aloha"],
        ["--vary=channel.fading=rician,nakagami", "--layouts=2", "--set=channel.shadowing_db=3"],
    ],
    ids=["paper", "layouts"],
)
def test_a_sweep_that_the_release_begins_now_resumes(cli, release, arguments):
    arguments = ["sweep", *arguments, "--seeds=2", "--slots=50", "--jobs=1", "--out=s"]
    released = json_from(cli, release, *arguments)
    journal = Path("s/journal.jsonl")
    lines = journal.read_text().strip().splitlines()
    journal.write_text("\n".join(lines[::2]))
    assert breaks(released, cli.json(*arguments)) == []
    points = [json.loads(line)["point"] for line in journal.read_text().splitlines()]
    assert sorted(points) == sorted(json.loads(line)["point"] for line in lines)
