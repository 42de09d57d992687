"""A preset's figures, for the keys that a scenario of links leaves out."""

from collections.abc import Mapping

from spatial_csma.scenario.implied import with_defaults, with_tables
from spatial_csma.scenario.radio_presets import RADIOS, THRESHOLDS_DB
from spatial_csma.slotted.scenario.schema import LinkSettings


def preset_figures(settings: LinkSettings) -> Mapping[str, float]:
    """By key of [radio]."""
    return RADIOS[settings.radio.preset] if settings.radio and settings.radio.preset else {}


def with_preset(settings: LinkSettings) -> LinkSettings:
    radio = settings.radio
    if radio is None or radio.preset is None:
        return settings
    channel = with_defaults(settings.channel, {"sir_threshold_db": THRESHOLDS_DB[radio.preset]})
    return with_tables(settings, channel=channel, radio=with_defaults(radio, RADIOS[radio.preset]))
