import asyncio
import time
from pathlib import Path

import pytest

from air_interface import codec
from air_interface.broker import Broker
from air_interface.mqtt.connection import Connection
from air_interface.slotted.messages import MESSAGES, Plan
from air_interface.topics import Topics
from spatial_csma import load_result
from tests.support.brokers import Mosquitto, embedded_broker
from tests.support.commands import ENDLESS, error_line, wait_for_slots, wait_until
from tests.support.flaky_proxy import flaky_proxy

pytestmark = pytest.mark.usefixtures("each_client")

THREE = "--set=layout.links=3"


def local_digest(cli, *arguments):
    return cli.json("run", *arguments, "--runtime=inproc")["digest"]


def test_lost_repeated_and_reordered_messages_change_nothing(cli, tmp_path):
    with Mosquitto(tmp_path) as broker, flaky_proxy(broker.port, 0.06) as (port, done):
        summary = cli.json("run", THREE, "--slots=120", f"--broker=mqtt://127.0.0.1:{port}")
    assert (
        min(done["lost"], done["repeated"], done["reordered"], summary["transport"]["resent"]) > 9
    )
    assert summary["digest"] == local_digest(cli, THREE, "--slots=120")


def test_a_pause_within_the_time_out_changes_nothing(cli):
    launcher = cli.start("run", THREE, "--slots=1500", "--json", "--out=run")
    agent_and_broker = (cli.agent("1"), *cli.processes("nats-server"))
    wait_for_slots("run")
    for process in agent_and_broker:
        process.suspend()
        time.sleep(3)
        process.resume()
    summary = cli.json_of(launcher)
    assert summary["transport"]["resent"] > 10
    assert summary["digest"] == local_digest(cli, THREE, "--slots=1500")


def test_bad_messages_are_counted_and_stop_nothing(cli, tmp_path):
    topics = Topics("default")

    async def run_with_rubbish(url):
        seen = asyncio.Queue()
        connection = Connection(
            Broker.from_url(url), "x", [topics.all_up], lambda *m: seen.put_nowait(m)
        )
        await connection.open(5)
        emulator = cli.start("emulator", THREE, "--slots=1500", "--json", f"--broker={url}")
        plans = []
        while len(plans) < 50:
            message = await seen.get()
            if isinstance(MESSAGES.decode_up(message[1]), Plan):
                plans.append(message)
        agent_topic, old_response = plans[0]
        connection.publish(agent_topic, old_response)
        connection.publish(agent_topic, b"\xc1 not MessagePack")
        connection.publish(agent_topic, bytes(2 * codec.MAX_MESSAGE_BYTES))
        connection.publish(topics.up("nobody/here"), codec.encode(Plan(1, 0)))
        connection.publish(topics.down(topics.sender(agent_topic)), b"\xc1")
        await asyncio.sleep(1)
        await connection.close()
        return emulator

    with Mosquitto(tmp_path) as broker:
        agents = cli.start("agent", "--count=3", f"--broker={broker.url}")
        summary = cli.json_of(asyncio.run(run_with_rubbish(broker.url)))
        assert "ignored 1 malformed" in cli.finish(agents).stderr
    assert summary["transport"]["rejected"].keys() == {
        "malformed",
        "oversized",
        "stale",
        "misaddressed",
    }
    assert sum(warning["kind"] == "messages" for warning in summary["warnings"]) >= 3
    assert summary["digest"] == local_digest(cli, THREE, "--slots=1500")


def test_after_sigkill_of_the_emulator_results_open_and_agents_leave(cli):
    with embedded_broker() as broker:
        env = broker.environment()
        agents = [cli.start("agent", env=env) for _ in range(3)]
        emulator = cli.start(
            "emulator", THREE, ENDLESS, "--set=timing.timeout_s=2", "--out=run", env=env
        )
        wait_for_slots("run", 2)
        emulator.kill()
        for agent in agents:
            assert (
                "heard nothing" in (line := error_line(cli.finish(agent, 30), 1))
                or "silent" in line
            )
    assert cli.json("replay", "run")["slots"] == load_result("run").summary["slots"] > 1


def test_a_last_will_names_a_dead_agent_and_a_new_one_takes_its_place(cli):
    journal = Path("run/incidents.jsonl")
    timing = ["--set=timing.on_agent_loss=continue", "--set=timing.timeout_s=600"]

    def delivers_again():
        own = load_result("run").trace().to_pandas().query("link == '1'")
        return own[own.state.eq("lost").cummax()].delivered.any()

    with embedded_broker() as broker:
        env = broker.environment()
        agents = [cli.start("agent", f"--link={link}", env=env) for link in range(3)]
        emulator = cli.start("emulator", THREE, ENDLESS, *timing, "--out=run", env=env)
        wait_for_slots("run")
        agents[1].kill()
        wait_until(journal.exists, "the loss")
        cli.start("agent", env=env)
        wait_until(lambda: "rejoined" in journal.read_text(), "the new agent")
        wait_until(delivers_again, "a packet from the new agent")
        emulator.terminate()
        assert "link '1' died in slot" in (stderr := cli.finish(emulator).stderr)
    assert "its last will came" in stderr

    # The clock decides when the loss comes and how long it lasts, so averages over it are luck.
    result = load_result("run")
    (loss,), trace = result.summary["faults"], result.trace().to_pandas()
    lost = trace[trace.state == "lost"]
    assert (loss["kind"], loss["links"], set(lost.link)) == ("agent-lost", ["1"], {"1"})
    assert list(lost.slot) == list(range(loss["start"], loss["end"]))
    assert not (lost.sent.any() or lost.delivered.any() or lost.queue.any())
    nearby = ["1", *(str(link) for link in result.scenario.world.site.neighbourhood.of[1])]
    during = trace[trace.slot.isin(lost.slot) & trace.link.isin(nearby)]
    assert loss["during"]["throughput"] == pytest.approx(during.delivered.mean())
    assert cli.run("replay", "run").returncode == 0
