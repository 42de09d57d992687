from pathlib import Path

from tests.support.commands import ROOT
from tests.support.nodes import fault, line, nodes_scenario

STARTER = str(ROOT / "spatial_csma/starters/my_node_mac")
CSMA_CA = str(ROOT / "firmware/node_macs/csma_ca.c")
DOORBELL = ROOT / "examples/firmware/doorbell.toml"


def troubled(policy, **keys):
    """Relays and hidden senders with full queues, lost ACKs, a reboot and a jumping clock."""
    faults = [
        fault("ack-loss", probability=0.2),
        fault("crash", ["1"], at_s=0.3, until_s=0.4),
        fault("jammer", at_s=0.5, until_s=0.55, power_dbm=-60),
        fault("clock-jump", ["2"], at_s=0.7, by_ms=-3),
    ]
    usual = {"duration_s": 1, "traffic__interval_s": 0.03, "traffic__buffer": 3, "fault": faults}
    usual |= {"mac__policy": policy, "routing__policy": "static", "nodes__drift_ppm": 40}
    return nodes_scenario(line(3) | {(1, 3): -75}, **usual | keys)


def node_file(body, *, before="", define="", name="mine.c"):
    """A MAC whose on_line has this body, which is on line 4."""
    Path(name).write_text(
        '#include "node_mac.h"\n'
        "struct mac_state { int count; };\n"
        f"{before}\n"
        "static void on_line(mac_state *self, mac_node *node, const char *line, size_t size) "
        f"{{ {body} }}\n"
        f"MAC_DEFINE(.on_line = on_line{define and ', '}{define});\n"
    )
    return name


def typed_at(policy, **keys):
    """Node 1 gets a line at 0.5 s."""
    serial = [{"node": "1", "at_s": 0.5, "line": "go"}]
    usual = {"duration_s": 1, "traffic__model": "none", "serial": serial, "mac__policy": policy}
    return nodes_scenario(line(2), **usual | keys)


def everything(in_c, **keys):
    policy = ROOT / "suites/firmware/macs" / f"everything_node.{'c' if in_c else 'py:Everything'}"
    serial = [{"at_s": 0.2, "line": "gr\u00fc\u00df dich"}]
    inputs = [{"node": "1", "at_s": 0.25, "name": "dial", "value": -70_000}]
    return troubled(str(policy), mac__params={"share": 0.25}, serial=serial, input=inputs, **keys)
