import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import docker
import pytest

from spatial_csma import load_result, load_scenario, run
from tests.support.brokers import free_port
from tests.support.c_macs import STARTER
from tests.support.commands import ENDLESS, ROOT, wait_until
from tests.support.compose import Checkout
from tests.support.engine import OWN_BASE, build_own_base, offer_compose
from tests.support.simulation import policy_file

pytestmark = pytest.mark.timeout(1200)
DONE = "Results: /results/"
# Where the tests run as root, the checkout belongs to a user that no container knows.
HOST_USER = 1234 if os.geteuid() == 0 else None


@pytest.fixture
def checkout(tmp_path, engine, monkeypatch):
    monkeypatch.setenv("LIVE_PORT", str(free_port()))
    with Checkout(tmp_path / "checkout", engine.client, HOST_USER) as copy:
        yield copy


def local_digest(source="paper", **overrides):
    return run(load_scenario(source, overrides), runtime="inproc").summary["digest"]


def processes_of(container):
    """But for health checks, which the engine starts."""
    rows = container.top(ps_args="-o uid,pid,args")["Processes"]
    return [row for row in rows if "python" in row[2] or "mosquitto" in row[2]]


def owners_and_strangers_rights(checkout):
    results = checkout.folder / "results"
    return {(s.st_uid, s.st_mode & 0o022) for s in map(Path.stat, [results, *results.rglob("*")])}


def test_a_bare_up_runs_paper_in_confined_containers(checkout, engine):
    checkout.start("up")
    checkout.wait_for("slots: running")
    wait_until(checkout.summaries, "the first slot")
    containers = checkout.containers()
    users = {row[0] for c in containers for row in processes_of(c)}
    checkout.wait_for(DONE)

    assert (len(containers), len({c.attrs["Image"] for c in containers})) == (17, 3)
    assert users == {str(checkout.folder.stat().st_uid), "1000", "1883"}
    assert engine.added_bytes(next(c.image for c in containers if "agent" in c.name)) <= 100e6
    for container in containers:
        host = container.attrs["HostConfig"]
        assert not host["Privileged"] and "no-new-privileges:true" in host["SecurityOpt"]
        status = Path(f"/proc/{container.attrs['State']['Pid']}/status")
        assert "emulator" not in container.name or "CapPrm:\t" + "0" * 16 in status.read_text()
        assert "emulator" in container.name or not host["CapAdd"]
        page = {"8080/tcp": [{"HostIp": "127.0.0.1", "HostPort": os.environ["LIVE_PORT"]}]}
        assert (host["PortBindings"] or {}) == (page if "emulator" in container.name else {})
    (summary,) = checkout.summaries()
    assert summary["digest"] == local_digest()
    assert summary["digest"] in checkout.output
    assert owners_and_strangers_rights(checkout) == {(checkout.folder.stat().st_uid, 0)}
    remove = "cat results/*/summary.json results/*/trace/* > /dev/null && rm -r results"
    subprocess.run(["sh", "-c", remove], cwd=checkout.folder, user=HOST_USER, check=True)


def test_up_down_and_up_again_with_other_links_scenario_and_layout(checkout):
    office, measured = ROOT / "examples/office.toml", "examples/site/warehouse.toml"
    for variables, expected in [
        ({"LINKS": 3}, local_digest(slots=50, **{"layout.links": 3})),
        ({"LINKS": 7, "SCENARIO": "examples/office.toml"}, local_digest(office, slots=50)),
        ({"LINKS": 7, "SCENARIO": measured}, local_digest(ROOT / measured, slots=50)),
        (
            {"LINKS": 7, "LAYOUT": "examples/office.csv"},
            local_digest(slots=50, **{"layout.file": office.with_suffix(".csv")}),
        ),
    ]:
        checkout.start("up", ARGS="--slots 50", **variables)
        checkout.wait_for(DONE)
        assert expected in checkout.output
        checkout.down()
    assert len(checkout.summaries()) == 4


def test_ctrl_c_keeps_the_results_so_far(checkout):
    up = checkout.start("up", LINKS=3, ARGS=ENDLESS)
    checkout.wait_for("slots: running")
    wait_until(checkout.summaries, "the first slot")
    up.send_signal(signal.SIGINT)
    up.wait(60)
    result = load_result(next(checkout.folder.glob("results/*")))
    assert "SIGTERM" in result.summary["error"]
    assert len(result.trace()) == 3 * result.summary["slots"] > 0


@pytest.mark.parametrize(
    ("scale", "variables", "message"),
    [
        ([], {"SCENARIO": "examples/office.toml"}, "Compose starts 15, but the layout has 7 links"),
        (["--scale=agent=2"], {"LINKS": 3}, "too few agents: 2 joined for 3 links"),
        (["--scale=agent=4"], {"LINKS": 3}, "too many agents: 4 came for 3 links"),
    ],
)
def test_a_wrong_number_of_agents_is_reported(checkout, scale, variables, message):
    checkout.start("up", *scale, ARGS=f"{ENDLESS} --set timing.join_timeout_s=15", **variables)
    checkout.wait_for(message)


def test_a_user_of_the_host_cannot_join_at_the_brokers_own_address(checkout, engine, cli):
    checkout.start("up", "--scale=agent=1", LINKS=2, ARGS="--slots 20")
    checkout.wait_for("waiting for 2 agents")
    (broker,) = [c for c in checkout.containers() if "broker" in c.name]
    (network,) = broker.attrs["NetworkSettings"]["Networks"].values()
    outsider = cli.run("agent", f"--broker=mqtt://{network['IPAddress']}", prefix=engine.enter)
    assert outsider.returncode == 1
    assert "not authori" in outsider.stderr.lower(), outsider.stderr


def test_the_broker_is_published_on_request_and_on_loopback(checkout, engine, cli):
    port = free_port()
    files = ["-f", "docker-compose.yml", "-f", "docker-compose.publish.yml"]
    checkout.start(*files, "up", "--scale=agent=1", LINKS=2, BROKER_PORT=port, ARGS="--slots 20")
    checkout.wait_for("waiting for 2 agents")
    outsider = cli.run("agent", f"--broker=mqtt://127.0.0.1:{port}", prefix=engine.enter)
    assert outsider.returncode == 0, outsider.stderr
    (broker,) = [c for c in checkout.containers() if "broker" in c.name]
    assert broker.ports["1883/tcp"] == [{"HostIp": "127.0.0.1", "HostPort": str(port)}]


def test_a_users_policy_runs_unchanged_and_only_if_allowed(checkout):
    mine = policy_file(
        "async def control_slot(self, radio): "
        "radio.decide(__import__('numpy').less(radio.random(), 0.3))"
    )
    shutil.copy("mine.py", checkout.folder)
    expected = local_digest(slots=50, **{"layout.links": 3, "mac.policy": mine})
    checkout.start("up", LINKS=3, ARGS=f"--slots 50 --set mac.policy={mine}")
    checkout.wait_for(f"add ALLOW={mine}")
    checkout.down()
    checkout.start("up", LINKS=3, ARGS="--slots 50", POLICY=mine)
    checkout.wait_for(expected)


def test_a_policy_imports_what_a_base_image_of_the_users_own_holds(checkout, engine):
    if (base := os.environ.get("PYTHON_IMAGE", "python:3.12-slim")) != OWN_BASE:
        build_own_base(engine.client, base)
    decides = "async def control_slot(self, radio): radio.decide(radio.random() < self.ACCESS)"
    here = policy_file(f"ACCESS = 0.3\n{decides}", "here.py")
    mine = policy_file(f"from only_in_base import ACCESS\n{decides}")
    shutil.copy("mine.py", checkout.folder)
    checkout.start("up", LINKS=3, ARGS="--slots 50", POLICY=mine, PYTHON_IMAGE=OWN_BASE)
    checkout.wait_for(local_digest(slots=50, **{"layout.links": 3, "mac.policy": here}))


def test_a_mac_in_c_runs_unchanged(checkout):
    shutil.copy(STARTER, checkout.folder)
    checkout.start("up", LINKS=3, ARGS="--slots 50", POLICY="my_mac.c")
    checkout.wait_for(local_digest(slots=50, **{"layout.links": 3, "mac.policy": STARTER}))


def test_the_page_stays_up_after_the_run_and_needs_the_token(checkout, engine, cli):
    checkout.start("up", LINKS=3, ARGS="--slots 50")
    checkout.wait_for("The page stays up")
    url = re.search(r"Live page: (\S+#token=\S+)", checkout.output)[1]
    script = f"""
from tests.support.live import Api
api = Api({url!r})
print(api.state()["ending"], api.status("report.html"), api.status("plotly.min.js"))
print(api.status("api/state", Authorization=""), api.status("api/step", {{}}))
"""
    asked = cli.run(
        "-c", script, program=sys.executable, prefix=engine.enter, env={"PYTHONPATH": ROOT}
    )
    assert asked.stdout == "The run is complete. 200 200\n403 204\n", asked.stderr


def test_a_script_can_have_the_emulators_exit_code(checkout):
    assert checkout.start("up", "--wait", "emulator", ARGS="--slots none").wait(600) != 0
    for step in (["--wait", "emulator"], ["--no-build", "--exit-code-from", "emulator"]):
        assert checkout.start("up", *step, LINKS=3, ARGS="--slots 50").wait(600) == 0
    assert len(list(checkout.folder.glob("results/*/report.html"))) == 1


def test_an_emulator_that_is_slow_to_end_is_not_killed(checkout):
    """Compose stops it when the agents are done, which is before its report is written."""
    policy = policy_file("async def control_slot(self, radio): pass")
    slow_end = (
        "\nimport atexit, os, time\nif 'LINKS' in os.environ: atexit.register(time.sleep, 12)"
    )
    (checkout.folder / "mine.py").write_text(Path("mine.py").read_text() + slow_end)
    up = ["up", "--exit-code-from", "emulator"]
    assert checkout.start(*up, LINKS=2, ARGS="--slots 20", POLICY=policy).wait(600) == 0


def test_an_emulator_can_be_stopped_before_its_run_begins(checkout):
    os.mkfifo(checkout.folder / "never-written.toml")
    up = checkout.start("up", "--detach", "emulator", SCENARIO="never-written.toml")
    assert up.wait(600) == 0
    (emulator,) = [c for c in checkout.containers() if "emulator" in c.name]

    def has_ended():
        with contextlib.suppress(docker.errors.APIError):  # once it has
            emulator.kill("SIGTERM")
        emulator.reload()
        return emulator.status == "exited"

    wait_until(has_ended, "the emulator to end", 60)
    assert emulator.attrs["State"]["ExitCode"] == 128 + signal.SIGTERM


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"ARGS": "--out /input/run"}, "cannot create /input/run"),
        ({"ARGS": "--log-link nobody"}, "'nobody'"),
        ({"POLICY": "broken.py:Mine"}, "ZeroDivisionError"),
    ],
)
def test_a_refused_run_is_never_healthy_so_no_agent_is_left_waiting(checkout, variables, message):
    # It fails slowly, so that several health checks come first.
    (checkout.folder / "broken.py").write_text("import time; time.sleep(3); 1 / 0")
    up = checkout.start("up", LINKS=2, **variables)
    checkout.wait_for(message)
    assert up.wait(60) != 0
    assert "Live page" not in checkout.output
    assert [c.status for c in checkout.containers() if "agent" in c.name] == ["created"] * 2


def test_a_private_checkout_runs_and_a_folder_that_was_open_to_all_is_closed(checkout):
    subprocess.run(["mkdir", "-m777", "results"], cwd=checkout.folder, user=HOST_USER, check=True)
    checkout.folder.chmod(0o700)
    owner = checkout.folder.stat()
    keys = {"LINKS": 2, "ARGS": "--slots 20", "RUN_AS": f"{owner.st_uid}:{owner.st_gid}"}
    assert checkout.start("up", "--exit-code-from", "emulator", **keys).wait(600) == 0
    assert len(checkout.summaries()) == 1
    assert owners_and_strangers_rights(checkout) == {(owner.st_uid, 0)}


def test_the_selinux_file_exempts_only_containers_with_mounts_and_relabels_nothing(checkout):
    files = ["-f", "docker-compose.yml", "-f", "docker-compose.selinux.yml"]
    up = checkout.start(*files, "up", "--exit-code-from", "emulator", LINKS=2, ARGS="--slots 20")
    assert up.wait(600) == 0
    containers = checkout.containers()
    assert len(containers) == 4
    for container in containers:
        options = container.attrs["HostConfig"]["SecurityOpt"]
        binds = [mount for mount in container.attrs["Mounts"] if mount["Type"] == "bind"]
        assert ("label=disable" in options) == bool(binds)
        assert "no-new-privileges:true" in options
        assert not any("z" in mount["Mode"].lower() for mount in binds)


def test_the_image_builds_beside_a_buildx_that_is_too_old(checkout, tmp_path):
    plugins = offer_compose(tmp_path / "config")
    described = '{"SchemaVersion": "0.1.0", "Vendor": "test", "Version": "v0.13.1"}'
    (plugins / "docker-buildx").write_text(f"#!/bin/sh\necho '{described}'\n")
    (plugins / "docker-buildx").chmod(0o755)
    assert checkout.start("build", DOCKER_CONFIG=plugins.parent).wait(60) != 0
    assert "requires buildx 0.17" in checkout.output
    assert checkout.start("build", DOCKER_CONFIG=plugins.parent, DOCKER_BUILDKIT=0).wait(600) == 0
