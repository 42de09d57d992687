"""Which column of a table of measurements holds what."""

import re
from typing import NamedTuple

from spatial_csma.scenario.readers import values
from spatial_csma.scenario.readers.source import Source, word
from spatial_csma.scenario.table_file import Row

_THING = r"(?:node|mote|device|radio|station)?"
_LABEL = r"(?:id|name|mac|addr|address|eui64)?"
_STATISTIC = r"(?:mean|avg|average|median)?"
SENDER = rf"{_THING}(?:src|source|from|tx|transmitter|sender){_THING}{_LABEL}"
HEARER = rf"{_THING}(?:dst|dest|destination|to|rx|receiver|target){_THING}{_LABEL}"
_RSSI = r"(?:rx)?rssi?|(?:rx|received?)(?:power|level)|(?:received)?signal(?:strength|level)?"
_UNIT = r"(?:in)?(?P<unit>[mun]?s|secs?|seconds?|min|minutes?|h|hours?|days?|utc)?"
_UNITS_S = {
    "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "se": 1,
    "mi": 60, "h": 3600, "ho": 3600, "da": 86400,
}  # fmt: skip
# For each meaning, its spellings, best first. Of the three kinds of level, the first one counts.
_SPELLINGS = {
    "src": [SENDER],
    "dst": [HEARER],
    "rssi": [rf"{_STATISTIC}(?:{_RSSI}){_STATISTIC}(?:in)?(?:dbm?)?", r"dbm|level(?:dbm)?"],
    "gain": [rf"{_STATISTIC}(?:path|link|channel)?gain(?:in)?(?:db)?", r"s21(?:db)?"],
    "loss": [rf"{_STATISTIC}(?:(?:pathloss|attenuation|pl)(?:in)?(?:db)?|loss(?:in)?db)", r"loss"],
    "channel": [r"(?:channel|chan|ch)(?:id|no|nr|number)?"],
    "time": [rf"(?:datetime|timestamp|time|elapsed){_UNIT}", rf"t{_UNIT}", r"(?P<unit>seconds)"],
    "date": [r"date|day"],
}  # fmt: skip
LEVELS = ("rssi", "gain", "loss")
_MAX_COLUMNS = 256


class Header(NamedTuple):
    separator: str
    line: int
    titles: list[str]
    candidates: dict[str, list[int]]
    """The columns that could have each meaning."""

    @property
    def time_unit_s(self) -> float | None:
        title = word(self.titles[self.candidates["time"][0]].replace("\xb5", "u"))
        found = next(filter(None, (re.fullmatch(one, title) for one in _SPELLINGS["time"])), None)
        return _UNITS_S.get((found.groupdict().get("unit") or "")[:2]) if found else None


def find(source: Source) -> Header | None:
    """The first row that names two ends and a level; failing that, such a comment."""
    for commented in (False, True):
        for separator, rows in source.first_rows.items():
            for row in rows:
                if row.commented == commented and (header := _header(row, separator)):
                    return header
    return None


def _header(row: Row, separator: str) -> Header | None:
    if not 3 <= len(row.cells) <= _MAX_COLUMNS or sum(map(values.is_number, row.cells)) > 1:
        return None
    # Split at spaces, "rssi (dBm)" has become two cells.
    titles = re.sub(r"\0([(\[][^\0]*[)\]])", r" \1", "\0".join(row.cells)).split("\0")
    words = [word(title.replace("\xb5", "u")) for title in titles]
    found = {}
    for meaning, patterns in _SPELLINGS.items():
        for pattern in reversed(patterns):
            if columns := [at for at, one in enumerate(words) if re.fullmatch(pattern, one)]:
                found[meaning] = columns
        if "src" not in found:
            return None
    if "dst" not in found or not found.keys() & LEVELS:
        return None
    return Header(separator, row.line, titles, found)
