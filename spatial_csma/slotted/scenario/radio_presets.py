"""A radio's figures, for the keys that a scenario of links leaves out."""

from collections.abc import Mapping

from air_interface.errors import InputError
from air_interface.slotted.knowledge import BUSY_OVER_NOISE_DB
from spatial_csma.scenario.implied import with_defaults, with_tables
from spatial_csma.scenario.radio_presets import RADIOS, THRESHOLDS_DB
from spatial_csma.slotted.scenario.schema import LinkSettings

_TIMING = ("bit_rate", "header_us", "ack_us", "guard_us")


def preset_figures(settings: LinkSettings) -> Mapping[str, float]:
    """By key of [radio]."""
    return RADIOS[settings.radio.preset] if settings.radio and settings.radio.preset else {}


def with_preset(settings: LinkSettings) -> LinkSettings:
    radio = settings.radio
    if radio is None or radio.preset is None:
        return settings
    radio = with_defaults(radio, RADIOS[preset := radio.preset])
    for other, figures in RADIOS.items():
        if other != preset and all(getattr(radio, key) == figures[key] for key in _TIMING):
            raise InputError(
                f"radio.preset = {preset!r}, but [radio] spells out the figures of {other!r}, as a "
                "stored scenario does; delete those, and channel.sir_threshold_db"
            )
    channel = with_defaults(settings.channel, {"sir_threshold_db": THRESHOLDS_DB[preset]})
    return with_tables(settings, channel=channel, radio=radio)


def with_busy_level(settings: LinkSettings) -> LinkSettings:
    """Noise counts towards it, so at or below the noise every mini-slot would be busy."""
    radio = settings.radio
    if radio is None or settings.channel.control != "faded":
        return settings
    lifted = min(max(radio.busy_dbm, radio.noise_dbm + BUSY_OVER_NOISE_DB), 100.0)
    radio = with_defaults(radio, {"busy_dbm": lifted})
    if radio.busy_dbm <= radio.noise_dbm:
        raise InputError(
            f"radio.busy_dbm = {radio.busy_dbm:g}: must be above the noise of {radio.noise_dbm:g} "
            "dBm, or every mini-slot is busy; raise it, or leave it out"
        )
    return with_tables(settings, radio=radio)
