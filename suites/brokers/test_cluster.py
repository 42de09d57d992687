import json
from collections import Counter

from spatial_csma.launch.children import Children
from spatial_csma.launch.embedded_broker import find_nats_server
from tests.support.brokers import free_port
from tests.support.commands import held, wait_for_slots, wait_until


def start_cluster(children, size=3):
    routes, ports = ([free_port() for _ in range(size)] for _ in range(2))
    for member in range(size):
        settings = {
            "server_name": f"member-{member}",
            "listen": "127.0.0.1:-1",
            "jetstream": {"store_dir": str(children.scratch / f"store-{member}")},
            "mqtt": {"listen": f"127.0.0.1:{ports[member]}"},
            "cluster": {
                "name": "test",
                "listen": f"127.0.0.1:{routes[member]}",
                "routes": [f"nats://127.0.0.1:{port}" for port in routes],
            },
        }
        file = children.scratch / f"{member}.conf"
        file.write_text(json.dumps(settings))
        children.start([find_nats_server(), "-c", str(file)], children.scratch / "log")
    wait_until(lambda: "metadata leader" in (children.scratch / "log").read_text(), "a leader")
    return ports


def test_a_run_across_three_brokers_has_the_same_digest(cli):
    with Children() as children:
        ports = start_cluster(children)
        urls = ",".join(f"mqtt://127.0.0.1:{port}" for port in ports)
        emulator = cli.start("emulator", "--slots=300", "--json", "--out=run", f"--broker={urls}")
        groups = [cli.start("agent", "--count=5", f"--broker=127.0.0.1:{port}") for port in ports]
        wait_for_slots("run")
        with held(emulator):
            sockets = [c for agent in cli.processes("node_agent") for c in agent.net_connections()]
        used = Counter(c.raddr.port for c in sockets if c.raddr)
        summary = cli.json_of(emulator)
        assert [cli.finish(group).returncode for group in groups] == [0, 0, 0]
    assert [used[port] for port in ports] == [5, 5, 5]
    assert summary["digest"] == cli.json("run", "--slots=300", "--runtime=inproc")["digest"]
