"""`traffic.file`: when packets are born, by slot and link, or by time and node."""

import re
from typing import NamedTuple, TypeVar

from air_interface.errors import InputError
from spatial_csma.site_files.listing import Column, read_listing
from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.units import TIMES, Units

_PACKETS = Column(["packets|count"], Units("of packets", {"packets": 1}))
_BY_SLOT = {"slot": Column(["slot"], Units("of slots", {"slots?": 1})), "link": Column(["link|id"])}
_BY_TIME = {
    "time_s": Column([f"(?:time|at|t){TIMES.suffix}"], TIMES),
    "node": Column(["node|id|origin|from|src|source"]),
    "to": Column(["to|dst|dest|destination"]),
}
_RANGES = {"slot": 2 * 10**9, "packets": 10_000}

Listed = TypeVar("Listed")


class Arrival(NamedTuple):
    place: str
    """Within the file, such as "line 3"."""
    slot: int
    link: str
    packets: int


class TimedArrival(NamedTuple):
    place: str
    time_s: float
    node: str
    to: str | None
    packets: int


def parse_arrivals(data: bytes, name: str, notes: list[str]) -> list[Arrival]:
    def entry_of(place: str, cells: dict[str, str]) -> Arrival:
        return Arrival(place, _whole(cells["slot"], "slot"), cells["link"], _packets(cells))

    wanted = _BY_SLOT | {"packets": _PACKETS}
    listed = read_listing(data, name, notes, wanted, {"slot", "link"}.issubset, entry_of)
    return _some(listed, name, "slot and link")


def parse_timed_arrivals(data: bytes, name: str, notes: list[str]) -> list[TimedArrival]:
    def entry_of(place: str, cells: dict[str, str]) -> TimedArrival:
        node, to = values.node_name(cells["node"]), cells.get("to")
        time_s, to = values.seconds(cells["time_s"]), values.node_name(to) if to else None
        return TimedArrival(place, time_s, node, to, _packets(cells))

    wanted = _BY_TIME | {"packets": _PACKETS}
    listed = read_listing(data, name, notes, wanted, {"time_s", "node"}.issubset, entry_of)
    return _some(listed, name, "time_s and node")


def _some(listed: list[Listed] | None, name: str, needed: str) -> list[Listed]:
    if listed is None:
        raise InputError(f"{name} has no header with the columns {needed}")
    if not listed:
        raise InputError(f"{name} lists no arrival")
    return listed


def _packets(cells: dict[str, str]) -> int:
    return _whole(cells["packets"], "packets") if "packets" in cells else 1


def _whole(cell: str, what: str) -> int:
    # Not 1.000 or 1,000, which some spreadsheets write for a thousand.
    if values.is_number(cell) and not re.search(r"[.,]\d{3}$", cell):
        number = values.number(cell, what, 0, _RANGES[what])
        if number.is_integer():
            return int(number)
    raise ValueError(f"{what} {values.shown(cell)} is not a whole number, in plain digits")
