import time

from tests.support.brokers import Mosquitto
from tests.support.deployed_nodes import chain, digest_in_process, wait_for_more


def test_a_broker_restart_leaves_the_digest_of_nodes_unchanged(cli, tmp_path):
    scenario = chain(duration_s=5, timing__mode="realtime")  # so that it is still going on
    with Mosquitto(tmp_path) as broker:
        launcher = cli.start("run", scenario, "--json", "--out=run", f"--broker={broker.url}")
        wait_for_more("run")
        broker.stop()
        time.sleep(1.5)
        broker.start()
        summary = cli.json_of(launcher)
    assert summary["transport"]["reconnects"] == 1
    assert summary["digest"] == digest_in_process(chain(duration_s=5))
