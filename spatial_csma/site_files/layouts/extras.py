"""Columns that count only for a caller who asks for them, beside ids and positions."""

from collections.abc import Callable
from typing import NamedTuple

from spatial_csma.site_files.tables.titles import CHANNEL, HEARER, SENDER


class Extra(NamedTuple):
    name: str
    spellings: tuple[str, ...]
    """Patterns for its title's letters and digits, best first."""
    convert: Callable[[str], object] | None = None
    """From a cell that is not empty, or a ValueError. None for a column that Layout has."""
    holds_names: bool = False


Extras = frozenset[Extra]

POWER = Extra(
    "tx_power_dbm", (r"(?:tx|transmit)(?:power|pwr)(?:in)?(?:dbm)?", r"(?:power|ptx)(?:dbm)?")
)
NODES = frozenset({Extra("tx", (SENDER,), None, True), Extra("rx", (HEARER,), None, True)})
RADIO = frozenset({POWER, Extra("channel", (CHANNEL,))})
OF_LINKS = NODES | RADIO
