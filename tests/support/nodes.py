"""Small networks of nodes, whose levels and programs a test spells out."""

import zlib
from pathlib import Path

from node_agent.nodes import Mac
from spatial_csma.testing import Network


def levels_file(levels):
    """`levels` maps pairs of numbers to dBm. Each counts both ways unless the way back is given."""
    both = {(b, a): dbm for (a, b), dbm in levels.items()} | levels
    rows = "".join(f"{a},{b},{dbm}\n" for (a, b), dbm in sorted(both.items()))
    path = Path(f"levels-{zlib.crc32(rows.encode())}.csv")
    path.write_text("src,dst,rssi\n" + rows)
    return str(path)


def star(sensors, hidden=False, dbm=-60):
    nodes = range(sensors + 1)
    return {(a, b): dbm for a in nodes for b in nodes if a < b and (a == 0 or not hidden)}


def line(nodes, dbm=-70):
    return {(node, node + 1): dbm for node in range(nodes - 1)}


def nodes_scenario(levels, **keys):
    """With no fading. In a keyword, `__` stands for a dot."""
    scenario = {"nodes": {}, "channel": {"measurements": levels_file(levels), "fading": "none"}}
    for key, value in keys.items():
        *tables, name = key.split("__")
        table = scenario
        for each in tables:
            table = table.setdefault(each, {})
        table[name] = value
    return scenario


def network(levels, mac=None, routing=None, **keys):
    return Network(nodes_scenario(levels, **keys), mac=mac, routing=routing)


def finished(levels, mac=None, routing=None, **keys):
    net = network(levels, mac, routing, **keys)
    net.run()
    return net


def scripted(levels, scripts, **keys):
    """Node n runs `scripts[n](node)`, and the others only listen. `node.zero` is true time 0."""

    class Scripted(Mac):
        def setup(self):
            self.got = []
            self.node.zero = self.node.now
            self.node.listen(filter=False)

        async def run(self):
            if script := scripts.get(self.node.address):
                self.result = await script(self.node)

        def on_frame(self, frame):
            self.got.append(frame)

    return finished(levels, Scripted, **{"duration_s": 0.1, "traffic__interval_s": 1e9} | keys)


def sends(data, at_us, **options):
    async def script(node):
        return await node.send(data, at=node.zero + at_us, **options)

    return script


def fault(kind, nodes=None, **keys):
    return {"kind": kind, **keys} | ({} if nodes is None else {"nodes": nodes})
