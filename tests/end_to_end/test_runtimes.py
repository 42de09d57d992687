import asyncio
import gc
import json
import sys
from pathlib import Path

import pytest

from spatial_csma import RunError, load_result, run
from spatial_csma.launch import host_limits
from spatial_csma.running import summarise
from tests.support.brokers import embedded_broker, free_port
from tests.support.commands import ENDLESS, error_line, wait_for_phase, wait_for_slots
from tests.support.simulation import TRIANGLE, policy_file, scenario_of

SMALL = ["--set=layout.links=3", "--slots=60"]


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


def test_the_parts_start_alone_in_any_order(cli):
    with embedded_broker() as broker:
        env = broker.environment()
        agents = [cli.start("agent", env=env)]
        emulator = cli.start("emulator", *SMALL, "--json", "--out=run", env=env)
        wait_for_phase(emulator, "waiting for 3 agents")
        rival = cli.run("emulator", env=env)
        agents += [cli.start("agent", env=env), cli.start("agent", env=env)]
        summary = cli.json_of(emulator)
        assert [cli.finish(agent).returncode for agent in agents] == [0, 0, 0]
    assert summary["digest"] == cli.json("run", *SMALL, "--runtime=inproc")["digest"]
    assert "another emulator has the run name 'default'" in error_line(rival, 1)


def test_too_few_agents_is_reported_with_both_numbers(cli):
    with embedded_broker() as broker:
        agent = cli.start("agent", env=broker.environment())
        few = cli.run("emulator", *SMALL, "--set=timing.join_timeout_s=3", env=broker.environment())
        assert "1 joined for 3 links" in error_line(few, 1)
        assert "1 joined for 3 links" in error_line(cli.finish(agent), 1)
        alone = cli.run("agent", "--wait=1", env=broker.environment())
    assert "no emulator of run 'default' answered" in error_line(alone, 1)


def test_an_agent_is_small_and_shows_no_secret(cli, each_client):
    launcher = cli.start("run", ENDLESS, "--set=layout.links=3", "--out=run")
    wait_for_slots("run", 2)
    agents = cli.processes("node_agent")
    resident = [agent.memory_info().rss for agent in agents]
    password = agents[0].environ()["SPATIAL_CSMA_PASSWORD"]
    showing = cli.processes(password)
    (broker,) = cli.processes("nats-server")
    addresses = {connection.laddr.ip for connection in broker.net_connections()}
    launcher.terminate()
    cli.finish(launcher)
    assert len(agents) == 3
    assert max(resident) <= 35e6
    assert (showing, addresses) == ([], {"127.0.0.1"})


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


def test_either_client_is_chosen_by_flag_and_explains_an_absent_broker(cli, each_client):
    other = {"SPATIAL_CSMA_MQTT_CLIENT": "neither"}
    summary = cli.json("run", *SMALL, f"--mqtt-client={each_client}", env=other)
    assert summary["transport"]["client"] == each_client
    assert summary["digest"] == summarise(scenario_of(layout__links=3, slots=60))["digest"]
    assert "Connection refused" in error_line(
        cli.run("run", f"--broker=127.0.0.1:{free_port()}"), 1
    )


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
