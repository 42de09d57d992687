import asyncio
import subprocess
from pathlib import Path

import pytest

from air_interface.broker import Broker, Endpoint
from air_interface.mqtt.connection import Connection
from air_interface.topics import Topics
from tests.support.brokers import Mosquitto, tool
from tests.support.commands import ROOT

pytestmark = pytest.mark.usefixtures("each_client")


async def exchange(port, clients, topics):
    """Every client subscribes to everything and publishes everywhere. What does each get?"""
    got = {client: set() for client in clients}
    connections = {}
    for client, user in clients.items():
        broker = Broker((Endpoint("127.0.0.1", port),), user, "word")
        connections[client] = Connection(broker, client, ["#"], lambda *m, c=client: got[c].add(m))
        await connections[client].open(5)
    for client, connection in connections.items():
        for topic in topics:
            connection.publish(topic, client.encode())
    await asyncio.sleep(1)
    for connection in connections.values():
        await connection.close()
    return got


def test_under_the_example_acl_an_agent_has_only_its_own_topics(tmp_path):
    Path("passwords").write_text("emulator:word\neast:word\nwest:word\n")
    subprocess.run([tool("mosquitto_passwd"), "-U", "passwords"], check=True)
    settings = f"password_file passwords\nacl_file {ROOT}/examples/mosquitto/acl\n"
    agents = {"a": "east", "b": "east", "c": "west"}
    run = Topics("demo")
    addresses = [f"{user}/{client}" for user in ("east", "west") for client in agents]
    topics = [run.claim, *map(run.up, addresses), *map(run.down, addresses)]
    with Mosquitto(tmp_path, settings) as broker:
        got = asyncio.run(exchange(broker.port, agents | {"e": "emulator"}, topics))
    for client, user in agents.items():
        assert got[client] == {(run.down(f"{user}/{client}"), b"e")}
    own = {(run.up(f"{user}/{client}"), client.encode()) for client, user in agents.items()}
    assert got["e"] == own | {(run.claim, b"e")}
