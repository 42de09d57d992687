"""What the title of a column of measurements means."""

from spatial_csma.site_files.tables import header, values
from spatial_csma.site_files.tables.delimited import Row
from spatial_csma.site_files.tables.header import Header
from spatial_csma.site_files.tables.source import Source
from spatial_csma.site_files.tables.titles import (
    CHANNEL,
    HEARER,
    SENDER,
    candidates,
    rejoined,
    word,
)
from spatial_csma.site_files.tables.units import TIMES

_MAX_COLUMNS = 256
_STATISTIC = r"(?:mean|avg|average|median)?"
RATIO = r"pdr|prr|(?:packet|frame)? ?(?:delivery|reception|success) ?(?:ratio|rate|probability)"
_RSSI = r"(?:rx)?rssi?|(?:rx|received?)(?:power|level)|(?:received)?signal(?:strength|level)?"
# For each meaning, its spellings, best first. Of the three kinds of level, the first one counts.
_SPELLINGS = {
    "src": [SENDER],
    "dst": [HEARER],
    "rssi": [rf"{_STATISTIC}(?:{_RSSI}){_STATISTIC}(?:in)?(?:dbm?)?", r"dbm|level(?:dbm)?"],
    "gain": [rf"{_STATISTIC}(?:path|link|channel)?gain(?:in)?(?:db)?", r"s21(?:db)?"],
    "loss": [rf"{_STATISTIC}(?:(?:pathloss|attenuation|pl)(?:in)?(?:db)?|loss(?:in)?db)", r"loss"],
    "ratio": [rf"{_STATISTIC}(?:{RATIO}){_STATISTIC}(?:in)?(?:pct|percent)?"],
    "channel": [CHANNEL],
    "time": [rf"(?:datetime|timestamp|time|elapsed)(?:(?:in)?utc|{TIMES.suffix})",
             rf"t{TIMES.suffix}", r"(?P<unit>seconds)"],
    "date": [r"date|day"],
}  # fmt: skip
LEVELS = ("rssi", "gain", "loss")


def meanings(titles: list[str]) -> dict[str, list[int]]:
    """The columns that could have each meaning. Empty without two ends, and a level or a ratio."""
    words = list(map(word, titles))
    if not candidates(words, {"src": _SPELLINGS["src"]}):  # as in most rows
        return {}
    found = {meaning: list(at) for meaning, at in candidates(words, _SPELLINGS).items()}
    return found if "dst" in found and found.keys() & {*LEVELS, "ratio"} else {}


def header_of(source: Source) -> Header | None:
    return header.find(source, _in_row, names=("src", "dst"))


def level_in(found: Header) -> str | None:
    """The kind that counts; None in a table of delivery ratios alone."""
    return next((meaning for meaning in LEVELS if meaning in found.candidates), None)


def time_unit(title: str) -> str:
    return candidates([word(title)], _SPELLINGS)["time"][0].groupdict().get("unit") or ""


def _in_row(row: Row) -> dict[str, list[int]]:
    if not 3 <= len(row.cells) <= _MAX_COLUMNS or sum(map(values.is_number, row.cells)) > 1:
        return {}
    return meanings(rejoined(row.cells))
