import time

import pytest

from tests.support.brokers import Mosquitto
from tests.support.commands import wait_for_phase, wait_for_slots

pytestmark = pytest.mark.usefixtures("each_client")


def test_paper_has_the_same_digest_on_mosquitto(cli, tmp_path):
    with Mosquitto(tmp_path) as broker:
        summary = cli.json("run", "--slots=300", f"--broker={broker.url}")
    assert summary["digest"] == cli.json("run", "--slots=300", "--runtime=inproc")["digest"]


def test_even_the_broker_may_start_last(cli, tmp_path):
    broker = Mosquitto(tmp_path)
    scenario = ["--set=layout.links=2", "--slots=40"]
    expected = cli.json("run", *scenario, "--runtime=inproc")["digest"]
    agents = [cli.start("agent", f"--broker={broker.url}") for _ in range(2)]
    emulator = cli.start("emulator", *scenario, "--json", f"--broker={broker.url}")
    wait_for_phase(emulator, "connecting")
    time.sleep(1)
    with broker:
        assert cli.json_of(emulator)["digest"] == expected
        assert [cli.finish(agent).returncode for agent in agents] == [0, 0]


@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_a_broker_restart_leaves_the_digest_unchanged(cli, tmp_path, ending):
    scenario = ["--set=layout.links=4", "--slots=1200"]
    with Mosquitto(tmp_path) as broker:
        launcher = cli.start("run", *scenario, "--json", "--out=run", f"--broker={broker.url}")
        wait_for_slots("run")
        getattr(broker.process, ending)()
        time.sleep(3)
        broker.start()
        summary = cli.json_of(launcher)
    assert summary["transport"]["reconnects"] == 1
    assert summary["digest"] == cli.json("run", *scenario, "--runtime=inproc")["digest"]
