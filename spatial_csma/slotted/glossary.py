"""What the results of links hold. Each part is described beside the code that makes it."""

from spatial_csma.air import Glossary
from spatial_csma.results.recorder import HEAD_KEYS
from spatial_csma.runtimes.over_mqtt import MQTT_KEYS
from spatial_csma.slotted.recorder import SUMMARY_KEYS
from spatial_csma.slotted.store.notes import NOTE_COLUMNS
from spatial_csma.slotted.store.trace import TRACE_COLUMNS
from spatial_csma.slotted.summary.energy import ENERGY_KEYS
from spatial_csma.slotted.summary.impact import FAULT_KEYS
from spatial_csma.slotted.summary.outcome import POINT_COLUMNS
from spatial_csma.slotted.summary.tally import TALLY_KEYS
from spatial_csma.slotted.summary.units import AIRTIME_KEYS

GLOSSARY: Glossary = {
    "The summary": HEAD_KEYS | TALLY_KEYS | SUMMARY_KEYS | MQTT_KEYS,
    "Its `airtime`": AIRTIME_KEYS,
    "Its `energy`": ENERGY_KEYS,
    "Each of its `faults`": FAULT_KEYS,
    "The trace": TRACE_COLUMNS,
    "The notes": NOTE_COLUMNS,
    "A sweep's points": POINT_COLUMNS,
}
