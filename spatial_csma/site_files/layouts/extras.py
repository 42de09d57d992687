"""Columns that count only for a caller who asks for them, beside ids and positions."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.titles import CHANNEL, HEARER, SENDER
from spatial_csma.site_files.tables.units import LENGTHS, Units


class Extra(NamedTuple):
    name: str
    spellings: tuple[str, ...]
    """Patterns for its title's letters and digits, best first."""
    convert: Callable[[str], object] | None = None
    """From a cell that is not empty, or a ValueError. None for a column that Layout has."""
    holds_names: bool = False
    units: Units | None = None
    """`convert` gets the cell in metres or seconds."""

    def is_empty(self, cell: str) -> bool:
        return not cell if self.holds_names else values.is_missing(cell)


Extras = frozenset[Extra]

POWER = Extra(
    "tx_power_dbm", (r"(?:tx|transmit)(?:power|pwr)(?:in)?(?:dbm)?", r"(?:power|ptx)(?:dbm)?")
)
NODES = frozenset({Extra("tx", (SENDER,), None, True), Extra("rx", (HEARER,), None, True)})
RADIO = frozenset({POWER, Extra("channel", (CHANNEL,))})
OF_LINKS = NODES | RADIO
OTNS_TYPE = Extra("type", ("otnstype",), values.node_name, holds_names=True)
RADIO_RANGE = Extra(
    "radio_range",
    (f"radiorange{LENGTHS.suffix}",),
    partial(values.number, what="radio_range", low=0, high=1e15),
    units=LENGTHS,
)
