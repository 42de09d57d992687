"""The broker that a run starts for itself, with each MQTT client and with parts started by hand."""

from spatial_csma.running import summarise
from tests.support.brokers import embedded_broker, free_port
from tests.support.commands import ENDLESS, error_line, wait_for_phase, wait_for_slots
from tests.support.simulation import scenario_of

SMALL = ["--set=layout.links=3", "--slots=60"]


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


def test_either_client_is_chosen_by_flag_and_explains_an_absent_broker(cli, each_client):
    other = {"SPATIAL_CSMA_MQTT_CLIENT": "neither"}
    summary = cli.json("run", *SMALL, f"--mqtt-client={each_client}", env=other)
    assert summary["transport"]["client"] == each_client
    assert summary["digest"] == summarise(scenario_of(layout__links=3, slots=60))["digest"]
    assert "Connection refused" in error_line(
        cli.run("run", f"--broker=127.0.0.1:{free_port()}"), 1
    )
