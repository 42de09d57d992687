from tests.support.brokers import Mosquitto


def test_paper_has_the_same_digest_on_mosquitto(cli, tmp_path):
    with Mosquitto(tmp_path) as broker:
        summary = cli.json("run", "--slots=300", f"--broker={broker.url}")
    assert summary["digest"] == cli.json("run", "--slots=300", "--runtime=inproc")["digest"]


def test_even_the_broker_may_start_last(cli, tmp_path):
    broker = Mosquitto(tmp_path)
    scenario = ["--set=layout.links=2", "--slots=40"]
    agents = [cli.start("agent", f"--broker={broker.url}") for _ in range(2)]
    emulator = cli.start("emulator", *scenario, "--json", f"--broker={broker.url}")
    expected = cli.json("run", *scenario, "--runtime=inproc")["digest"]
    with broker:
        assert cli.json_of(emulator)["digest"] == expected
        assert [cli.finish(agent).returncode for agent in agents] == [0, 0]
