import contextlib
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

import pytest

from spatial_csma import RunError, load_result, run
from spatial_csma.runtimes.docker import images
from spatial_csma.runtimes.docker.fleet import ContainerFleet
from tests.support.c_macs import STARTER, c_file
from tests.support.commands import ENDLESS, error_line, wait_for_slots, wait_until
from tests.support.helped import helped_policy
from tests.support.simulation import TRIANGLE, fault, policy_file, scenario_of

LABELLED = {"label": "spatial-csma.run"}


@pytest.fixture(autouse=True)
def _nothing_is_left(engine):
    yield
    client = engine.client
    wait_until(
        lambda: not client.api.containers(all=True, filters=LABELLED), "containers to go", 30
    )
    wait_until(lambda: not client.networks.list(filters=LABELLED), "the network to go", 30)


def start_endless(cli, *arguments):
    launcher = cli.start(
        "run", "--runtime=docker", ENDLESS, "--set=layout.links=3", "--out=run", *arguments
    )
    wait_for_slots("run")
    return launcher


def test_paper_has_the_same_digest_in_containers(cli):
    summary = cli.json("run", "--runtime=docker", "--slots=300")
    assert summary["digest"] == cli.json("run", "--runtime=inproc", "--slots=300")["digest"]


def test_the_agents_image_is_small(engine):
    image = engine.client.images.get(images.agent_image(engine.client, runs_c=False))
    assert engine.added_bytes(image) <= 100e6


def test_a_users_policy_runs_unchanged():
    mine = policy_file("""
        async def control_slot(self, radio):
            import numpy
            print("slot", radio.slot)
            radio.decide(radio.random() < numpy.tanh(radio.queue))
    """)
    scenario = scenario_of(TRIANGLE, slots=50, mac__policy=mine)
    result = run(scenario, runtime="docker")
    assert result.summary["digest"] == run(scenario, runtime="inproc").summary["digest"]
    assert "[2] slot 49" in (result.path / "agents.log").read_text()


@pytest.mark.parametrize("place", ["mine.py, line 6: while", "mine.c:4, in control_slot"])
def test_an_endless_loop_that_prints_is_named_and_its_output_capped(place):
    in_python = """
        async def control_slot(self, radio):
            stuck = radio.slot == 3
            while stuck: print("waiting")
    """
    in_c = 'while (radio_slot(radio) == 3) puts("waiting");'
    mine = policy_file(in_python) if ".py" in place else c_file(in_c, before="#include <stdio.h>")
    scenario = scenario_of(TRIANGLE, mac__policy=mine, timing__timeout_s=5)
    with pytest.raises(RunError, match=f"no answer .* in slot 3 .* busy at {place}"):
        run(scenario, runtime="docker", out="out")
    assert load_result("out").summary["slots"] == 3
    assert Path("out/agents.log").stat().st_size < 10**7


def test_a_policys_helpers_reach_the_containers_and_its_notes_come_back():
    scenario = scenario_of(TRIANGLE, slots=20, mac__policy=helped_policy(), record_notes=True)
    there, here = (run(scenario, runtime=runtime).summary for runtime in ("docker", "inproc"))
    assert (there["digest"], there["notes"]) == (here["digest"], here["notes"])


def test_a_mac_in_c_runs_unchanged_also_with_a_crash_fault():
    crash = [fault("crash", ["1"], at=10, until=20)]
    scenario = scenario_of(TRIANGLE, slots=50, mac__policy=STARTER, fault=crash)
    result = run(scenario, runtime="docker")
    assert result.summary["digest"] == run(scenario, runtime="inproc").summary["digest"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_containers_are_confined_and_removed_on_every_exit(cli, engine, number):
    launcher = start_endless(cli)
    containers = engine.client.containers.list(filters=LABELLED)
    launcher.send_signal(number)
    cli.finish(launcher)
    assert len(containers) == 5
    for container in containers:
        assert container.attrs["Config"]["User"] == "1000:1000"
        assert not container.attrs["HostConfig"]["PortBindings"]
    assert load_result("run").summary["slots"] > 0
    wait_until(lambda: not cli.processes(), "the reaper to finish")


def test_a_killed_container_is_named(cli, engine):
    launcher = start_endless(cli)
    engine.client.containers.list(filters={"label": "spatial-csma.link=1"})[0].kill()
    line = error_line(cli.finish(launcher), 1)
    assert "the agent of link '1' died" in line
    assert "exited (137)" in line


def test_a_missing_image_is_one_line(cli):
    failed = cli.run("run", "--runtime=docker", env={"PYTHON_IMAGE": "Not An Image"})
    assert "PYTHON_IMAGE names another" in error_line(failed, 1)


def test_the_agents_image_builds_where_our_numpy_has_no_wheel(engine, monkeypatch):
    monkeypatch.setattr(images, "version", lambda n: "2.0.999" if n == "numpy" else version(n))
    image = images.agent_image(engine.client, runs_c=False)
    try:
        command = ["python", "-c", "import numpy; print(numpy.__version__)"]
        assert engine.client.containers.run(image, command, remove=True).startswith(b"2.")
    finally:
        engine.client.images.remove(image)


@contextlib.contextmanager
def running_fleet(monkeypatch, scenario):
    fleets, start_all = [], ContainerFleet.start_all
    monkeypatch.setattr(
        ContainerFleet, "start_all", lambda *a: (start_all(*a), fleets.append(a[0]))
    )
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(run, scenario, runtime="docker", out="run")
        wait_for_slots("run")
        yield fleets[0], future


def test_a_pause_and_a_cut_within_the_time_out_change_nothing(engine, monkeypatch):
    scenario = scenario_of(TRIANGLE, slots=1500, timing__timeout_s=20)
    with running_fleet(monkeypatch, scenario) as (fleet, future):
        (network,) = engine.client.networks.list(filters=LABELLED)
        (agent,) = engine.client.containers.list(filters={"label": "spatial-csma.link=1"})
        pause, cut = (fleet.pause, fleet.resume, 1), (network.disconnect, network.connect, agent)
        for disturb, restore, target in (pause, cut):
            disturb(target)
            time.sleep(2)
            assert not future.done()
            restore(target)
    summary = future.result().summary
    assert summary["transport"]["resent"] >= 10
    assert summary["digest"] == run(scenario, runtime="inproc").summary["digest"]


def test_a_crash_kills_the_container_and_a_restart_starts_a_new_one(engine):
    faults = [fault("crash", [1], at=20, until=40), fault("freeze", [2], at=30, until=50)]
    scenario = scenario_of(TRIANGLE, slots=80, fault=faults)
    time.sleep(1)  # events are asked for by the second
    began = int(time.time())
    summary = run(scenario, runtime="docker").summary
    assert summary["digest"] == run(scenario, runtime="inproc").summary["digest"]
    events = list(engine.client.events(since=began, until=int(time.time()) + 1, decode=True))

    def containers(link, action):
        ours = (e for e in events if e["Actor"]["Attributes"].get("spatial-csma.link") == link)
        return [event["Actor"]["ID"] for event in ours if event["Action"] == action]

    first, second = containers("1", "start")
    assert (containers("1", "kill")[0], first != second) == (first, True)
    assert containers("2", "pause") == containers("2", "start")


def test_the_run_goes_on_without_a_cut_off_container_and_replays(cli, engine):
    timing = ["--set=timing.timeout_s=10", "--set=timing.on_agent_loss=continue"]
    launcher, journal = start_endless(cli, *timing), Path("run/incidents.jsonl")
    (network,) = engine.client.networks.list(filters=LABELLED)
    (agent,) = engine.client.containers.list(filters={"label": "spatial-csma.link=1"})
    network.disconnect(agent)
    wait_until(journal.exists, "the loss")
    network.connect(agent)
    wait_until(lambda: "rejoined" in journal.read_text(), "the return")
    launcher.terminate()
    cli.finish(launcher)
    (loss,) = load_result("run").summary["faults"]
    assert (loss["kind"], loss["links"], loss["end"] > loss["start"]) == ("agent-lost", ["1"], True)
    assert cli.run("replay", "run").returncode == 0
