"""A radio's figures, for the keys that a scenario of nodes leaves out."""

from spatial_csma.nodes.scenario.schema import NodeSettings
from spatial_csma.scenario.implied import with_defaults, with_tables
from spatial_csma.scenario.radio_presets import RADIOS, THRESHOLDS_DB


def with_preset(settings: NodeSettings) -> NodeSettings:
    radio, figures = settings.radio, RADIOS[settings.radio.preset]
    # A frame has at most 127 bytes on every preset, so its payload is not taken over.
    own = {key: figures[key] for key in figures.keys() & type(radio).model_fields}
    own.pop("busy_dbm", None)  # it follows the sensitivity and the noise
    own |= {"sensitivity_dbm": figures["neighbour_dbm"], "payload_bytes": radio.payload_bytes}
    channel = with_defaults(settings.channel, {"sir_threshold_db": THRESHOLDS_DB[radio.preset]})
    return with_tables(settings, channel=channel, radio=with_defaults(radio, own))
