"""Every wait ends, says why, and lasts as long as the scenario allows."""

import sys
import time

import pytest

from tests.support.brokers import Mosquitto
from tests.support.commands import (
    ENDLESS,
    error_line,
    held,
    slots_flushed,
    wait_for_phase,
    wait_for_slots,
)
from tests.support.proxies import HangUp, proxy

TWO = ["--set=layout.links=2", "--set=layout.density=1"]
HASTY = ["--set=timing.timeout_s=3", "--set=timing.join_timeout_s=8"]
ANONYMOUS = "allow_anonymous true\n"
CONNECT, PUBLISH = 1, 3


def denying(word):
    def inspect(packet):
        if packet[0] >> 4 == PUBLISH and word in packet:
            raise HangUp

    return inspect


def test_a_limit_on_the_packet_size_is_named(cli, tmp_path, each_client):
    with Mosquitto(tmp_path, ANONYMOUS + "max_packet_size 300\n") as broker:
        failed = cli.run("run", *TWO, *HASTY, f"--broker={broker.url}")
    line = error_line(failed, 1)
    assert "no progress at start-up for 3 s (timing.timeout_s)" in line
    assert "limits the size of a packet" in line


def test_a_welcome_that_is_discarded_silently_is_named(cli, tmp_path):
    with Mosquitto(tmp_path, ANONYMOUS + "message_size_limit 150\n") as broker:
        failed = cli.run("run", *TWO, *HASTY, f"--broker={broker.url}")
    line = error_line(failed, 1)
    assert "8 s (timing.join_timeout_s)" in line
    assert "may be discarding the welcome" in line


@pytest.mark.parametrize("word", [b"/down/", b"/up/", b"\xa4slot", b"\xa4plan"])
def test_an_access_list_that_denies_by_disconnecting_is_named(cli, tmp_path, word):
    with Mosquitto(tmp_path) as broker, proxy(broker.port, inspect=denying(word)) as url:
        failed = cli.run("run", *TWO, *HASTY, f"--broker={url}")
    assert "access list denies a topic" in error_line(failed, 1)


def test_an_agent_names_it_too(cli, tmp_path):
    with Mosquitto(tmp_path) as broker, proxy(broker.port, inspect=denying(b"/up/")) as url:
        line = error_line(cli.run("agent", "--wait=5", f"--broker={url}"), 1)
    assert "5 s (--wait)" in line
    assert "access list denies a topic" in line


def test_a_run_goes_on_without_the_claim_topic(cli, tmp_path):
    with Mosquitto(tmp_path) as broker, proxy(broker.port, inspect=denying(b"/claim")) as url:
        assert cli.json("run", *TWO, "--slots=20", f"--broker={url}")["status"] == "complete"


@pytest.mark.parametrize(("first_s", "second_s"), [(0.16, 0.16), (0.9, 0), (0, 0.9)])
def test_a_name_in_use_is_refused_at_any_latency(cli, tmp_path, first_s, second_s):
    scenario = [*TWO, "--slots=3"]
    with (
        Mosquitto(tmp_path) as broker,
        proxy(broker.port, first_s) as first_url,
        proxy(broker.port, second_s) as second_url,
    ):
        first = cli.start("emulator", *scenario, "--json", f"--broker={first_url}")
        wait_for_phase(first, "waiting for 2 agents")
        second = cli.run("emulator", *scenario, f"--broker={second_url}")
        assert "another emulator has the run name" in error_line(second, 1)
        cli.start("agent", "--count=2", f"--broker={broker.url}")
        digest = cli.json_of(first)["digest"]
    assert digest == cli.json("run", *scenario, "--runtime=inproc")["digest"]


def test_a_pause_longer_than_the_first_keep_alive_loses_no_agent(cli, tmp_path, each_client):
    """With 2 s for the usual 60, so that the broker would give the agent up within the pause."""
    quick = "import air_interface.mqtt.session as s; s.KEEPALIVE_S = 2"
    program = f"{quick}; from node_agent.__main__ import main; raise SystemExit(main())"
    with Mosquitto(tmp_path, ANONYMOUS) as broker:
        env = {"SPATIAL_CSMA_BROKER": broker.url}
        agent = cli.start("-c", program, program=sys.executable, env=env)
        scenario = ["--set=layout.links=1", ENDLESS, "--set=timing.timeout_s=600"]
        emulator = cli.start("emulator", *scenario, "--out=run", env=env)
        wait_for_slots("run")
        with held(agent):
            time.sleep(13)
        assert emulator.poll() is None, emulator.stderr.read()
        wait_for_slots("run", slots_flushed("run") + 2)
        emulator.terminate()
        assert "SIGTERM" in error_line(cli.finish(emulator), 1)


def test_a_broker_that_refuses_a_long_keep_alive_still_serves(cli, tmp_path, each_client):
    def at_most_a_minute(packet):
        if packet[0] >> 4 == CONNECT and int.from_bytes(packet.partition(b"MQTT")[2][2:4]) > 60:
            raise HangUp

    scenario = ["--set=layout.links=1", "--slots=20", "--set=timing.timeout_s=600", "--out=run"]
    with Mosquitto(tmp_path) as broker, proxy(broker.port, inspect=at_most_a_minute) as url:
        assert cli.json("run", *scenario, f"--broker={url}")["status"] == "complete"
    assert "refused a long keep-alive" in (tmp_path / "run/agents.log").read_text()


def test_the_agent_of_a_late_link_outwaits_its_own_limit(cli, tmp_path):
    late = '--set=fault=[{kind="late-join", links=[1], at=60}]'
    timing = ["--set=timing.timeout_s=600", "--set=timing.mode=realtime", "--slots=70"]
    with Mosquitto(tmp_path) as broker:
        env = {"SPATIAL_CSMA_BROKER": broker.url}
        emulator = cli.start("emulator", *TWO, late, *timing, env=env)
        wait_for_phase(emulator, "waiting for 2 agents")
        agents = [cli.start("agent", f"--link={link}", "--wait=3", env=env) for link in (1, 0)]
        assert [cli.finish(process).returncode for process in (emulator, *agents)] == [0, 0, 0]


def test_a_large_welcome_is_announced_before_any_agent_joins(cli, tmp_path):
    crowd = ["--set=layout.links=300", "--set=layout.density=100"]
    with Mosquitto(tmp_path) as broker:
        emulator = cli.start("emulator", *crowd, f"--broker={broker.url}")
        wait_for_phase(emulator, "299 neighbours, so the broker must allow a message of 16")
        emulator.terminate()
        cli.finish(emulator)
