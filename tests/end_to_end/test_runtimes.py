import asyncio
import gc
import json
import sys
from pathlib import Path

import pytest

from spatial_csma import RunError, load_result, run
from spatial_csma.launch import host_limits
from tests.support.brokers import free_port
from tests.support.commands import error_line
from tests.support.simulation import TRIANGLE, policy_file, scenario_of


def test_paper_has_one_digest_in_both_runtimes(cli):
    over_mqtt = cli.json("run", "--slots=150")
    local = cli.json("run", "--slots=150", "--runtime=inproc")
    assert (over_mqtt["runtime"], over_mqtt["links"]) == ("processes", 15)
    for key in ("digest", "exchanges", "per_link", "control"):
        assert over_mqtt[key] == local[key]
    assert local["exchanges"] / (15 * 150) <= 2.5
    assert (
        local["digest"] != cli.json("run", "--slots=150", "--runtime=inproc", "--seed=2")["digest"]
    )


async def test_the_api_works_inside_a_running_event_loop():
    assert asyncio.get_running_loop().is_running()
    scenario = scenario_of(TRIANGLE, slots=30)
    result = run(scenario)
    assert load_result(result.path).summary["digest"] == result.summary["digest"]
    assert run(scenario, runtime="inproc").summary["digest"] == result.summary["digest"]


@pytest.mark.parametrize("runtime", ["inproc", "processes"])
def test_a_users_policy_prints_and_fails_alike_in_each_runtime(runtime):
    mine = policy_file("""
        async def control_slot(self, radio):
            assert (radio.link, radio.slot) != (2, 5), "boom"
    """)
    with pytest.raises(RunError, match=r"link '2', slot 5: AssertionError: boom .*line 5"):
        run(scenario_of(TRIANGLE, mac__policy=mine), runtime=runtime, out="run")
    assert load_result("run").summary["slots"] == 5


def test_odd_link_names_and_prints_stay_text(cli):
    Path("odd.csv").write_text('id,x,y\n"--run=x",0,0\n"a/+/#",1,0\n"[bold]$(id)",0,1\n')
    mine = policy_file("async def control_slot(self, radio): print('hello')")
    arguments = ["run", "--set=layout.file=odd.csv", f"--set=mac.policy={mine}", "--slots=3"]
    finished = cli.run(*arguments, "--out=run")
    assert "[bold]$(id)" in finished.stdout
    assert Path("run/agents.log").read_text().count("[a/+/#] hello") == 3
    assert json.loads(cli.run(*arguments, "--json", "--runtime=inproc").stdout)["slots"] == 3


def test_link_names_that_the_locale_cannot_spell(cli):
    Path("site.csv").write_text("id,x,y\nTür,0,0\n門,1,0\n", encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    finished = cli.run("run", "--set=layout.file=site.csv", "--slots=3", env=ascii_only)
    assert finished.returncode == 0, finished.stderr
    assert "\\u9580" in finished.stdout


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (["--set=mac.windw=3"], 2, "did you mean 'mac.window'?"),
        (["--slots=-1"], 2, "slots = -1"),
        (["--runtime=cloud"], 2, "'cloud' is not one of"),
        (["--runtime=inproc", "--broker=mqtt://127.0.0.1"], 2, "only for the runtime"),
        (["--broker=mqtt://127.0.0.1:{port}"], 1, "cannot reach the broker at mqtt://127.0.0.1:"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_folder(cli, arguments, code, cause):
    arguments = [argument.format(port=free_port()) for argument in arguments]
    assert cause in error_line(cli.run("run", "--out=run", *arguments), code)
    assert not Path("run").exists()


def test_help_loads_no_heavy_library(cli):
    finished = cli.run("-X", "importtime", "-m", "spatial_csma", "--help", program=sys.executable)
    loaded = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {
        "numpy",
        "scipy",
        "pyarrow",
        "pydantic",
        "rich",
        "aiomqtt",
        "matplotlib",
        "numba",
    }


def test_no_docker_engine_is_one_line(cli, tmp_path):
    failed = cli.run("run", "--runtime=docker", env={"DOCKER_HOST": f"unix://{tmp_path}/none"})
    assert "no Docker engine answers" in error_line(failed, 1)


def test_the_launcher_says_which_limit_to_raise(cli, monkeypatch):
    few_files = ["sh", "-c", 'ulimit -n 128; exec "$@"', "sh"]
    failed = cli.run("run", "--set=layout.links=300", prefix=few_files)
    assert "raise it with `ulimit -n 364`" in error_line(failed, 1)
    monkeypatch.setattr(host_limits, "_available_memory", lambda: 10**8)
    with pytest.raises(RunError, match=r"need about 0\.3 GB of memory, and 0\.1 GB is available"):
        run()


def test_a_run_leaves_the_programs_garbage_collector_as_it_was():
    before = gc.get_threshold()
    mine = policy_file("async def control_slot(self, radio): 1 / 0")
    with pytest.raises(RunError, match="ZeroDivisionError"):
        run(scenario_of(TRIANGLE, mac__policy=mine), runtime="inproc")
    assert gc.get_threshold() == before
    assert before[0] < 10_000
