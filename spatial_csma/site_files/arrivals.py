"""`traffic.file`: when packets are born, by slot and link, or by time and node."""

import re
from typing import NamedTuple

from air_interface.errors import InputError
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.table import Field, Schema, Table
from spatial_csma.site_files.tables.units import TIMES, Units
from spatial_csma.site_files.tables.values import Row, RowError

_PACKETS = Field("packets", ("packets|count",), units=Units("of packets", {"packets": 1}))
_SLOT = Field("slot", ("slot",), units=Units("of slots", {"slots?": 1}))
_LINK = Field("link", ("link|id",), holds_names=True)
_TIME = Field("time_s", (f"(?:time|at|t){TIMES.suffix}",), units=TIMES)
_NODE = Field("node", ("node|id|origin|from|src|source",), holds_names=True)
_TO = Field("to", ("to|dst|dest|destination",), holds_names=True)
_BY_SLOT, _BY_TIME = Schema([_SLOT, _LINK], [_PACKETS]), Schema([_TIME, _NODE], [_TO, _PACKETS])


class Arrival(NamedTuple):
    place: str
    """Its place in the file, such as "line 3"."""
    slot: int
    link: str
    packets: int


class TimedArrival(NamedTuple):
    place: str
    time_s: float
    node: str
    to: str | None
    packets: int


def parse_arrivals(data: bytes, name: str, warnings: list[str]) -> list[Arrival]:
    arrivals = []
    with Source(data, name, warnings, _BY_SLOT.header_in) as source:
        for row in (table := _table(source, _BY_SLOT)):
            place = f"{source.row_word} {row.line}"
            slot = _whole(table.cell(row, "slot"), "slot", 2 * 10**9)
            link = values.plain_name(table.cell(row, "link"), "the link")
            arrivals.append(Arrival(place, slot, link, _packets(table, row)))
    return arrivals


def parse_timed_arrivals(data: bytes, name: str, warnings: list[str]) -> list[TimedArrival]:
    arrivals = []
    with Source(data, name, warnings, _BY_TIME.header_in) as source:
        for row in (table := _table(source, _BY_TIME)):
            place = f"{source.row_word} {row.line}"
            node, to = (values.node_name(table.cell(row, end)) for end in ("node", "to"))
            time_s = values.seconds(table.scaled(row, "time_s"))
            arrivals.append(TimedArrival(place, time_s, node, to or None, _packets(table, row)))
    return arrivals


def _table(source: Source, schema: Schema) -> Table:
    if not (header := schema.header_in(source)):
        needed = " and ".join(field.name for field in schema.needed)
        raise InputError(f"{source.name} has no header with the columns {needed}")
    table = Table(source, header)
    table.warn_of_ignored()
    if not table.rows:
        raise InputError(f"{source.name} lists no arrival")
    return table


def _packets(table: Table, row: Row) -> int:
    return _whole(table.cell(row, "packets"), "packets", 10_000) if "packets" in table.at else 1


def _whole(cell: str, what: str, high: int) -> int:
    # 1.000 and 1,000 are refused, because some spreadsheets write a thousand that way.
    if values.is_number(cell) and not re.search(r"[.,]\d{3}$", cell):
        number = values.number(cell, what, 0, high)
        if number.is_integer():
            return int(number)
    raise RowError(f"{what} {values.shown(cell)} is not a whole number, in plain digits")
