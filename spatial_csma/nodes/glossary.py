"""What the results of nodes hold. Each part is described beside the code that makes it."""

from spatial_csma.air import Glossary
from spatial_csma.nodes.recorder import SUMMARY_KEYS
from spatial_csma.nodes.results.energy import ENERGY_KEYS
from spatial_csma.nodes.results.expectations import EXPECTATION_KEYS
from spatial_csma.nodes.results.impact import FAULT_KEYS
from spatial_csma.nodes.results.outcome import NODE_COLUMNS, POINT_COLUMNS
from spatial_csma.nodes.results.tables import COLUMNS, FRAMES, PACKETS
from spatial_csma.nodes.results.tally import NODE_KEYS, TALLY_KEYS
from spatial_csma.nodes.results.wording import FRAME_FATES, PACKET_LOSSES
from spatial_csma.results.recorder import HEAD_KEYS
from spatial_csma.runtimes.over_mqtt import MQTT_KEYS


def _columns(table: str) -> dict[str, str]:
    return {name: meaning for name, (_, meaning) in COLUMNS[table].items()}


GLOSSARY: Glossary = {
    "The summary of nodes": (
        HEAD_KEYS
        | TALLY_KEYS
        | ENERGY_KEYS
        | SUMMARY_KEYS
        | EXPECTATION_KEYS
        | {"transport": MQTT_KEYS["transport"]}
    ),
    "Its `per_node`": NODE_KEYS,
    "Its `faults`": FAULT_KEYS,
    "The packets": _columns(PACKETS),
    "Why a packet is lost": PACKET_LOSSES,
    "The frames": _columns(FRAMES),
    "A frame's fate": FRAME_FATES,
    "A sweep of nodes": POINT_COLUMNS,
    "Its `nodes.csv`": NODE_COLUMNS,
}
