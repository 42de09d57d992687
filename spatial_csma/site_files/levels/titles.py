"""What the title of a column of measurements means."""

import re
import unicodedata

_THING = r"(?:node|mote|device|radio|station)?"
_LABEL = r"(?:id|name|mac|addr|address|eui64)?"
_STATISTIC = r"(?:mean|avg|average|median)?"
SENDER = rf"{_THING}(?:src|source|from|tx|transmitter|sender){_THING}{_LABEL}"
HEARER = rf"{_THING}(?:dst|dest|destination|to|rx|receiver|target){_THING}{_LABEL}"
RATIO = r"pdr|prr|(?:packet|frame)? ?(?:delivery|reception|success) ?(?:ratio|rate|probability)"
_RSSI = r"(?:rx)?rssi?|(?:rx|received?)(?:power|level)|(?:received)?signal(?:strength|level)?"
_UNIT = r"(?:in)?(?P<unit>[mun]?s|[mun]?secs?|seconds?|min|minutes?|h|hours?|days?|utc)?"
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
    "ratio": [rf"{_STATISTIC}(?:{RATIO}){_STATISTIC}(?:in)?(?:pct|percent)?"],
    "channel": [r"(?:channel|chan|ch)(?:id|no|nr|number)?"],
    "time": [rf"(?:datetime|timestamp|time|elapsed){_UNIT}", rf"t{_UNIT}", r"(?P<unit>seconds)"],
    "date": [r"date|day"],
}  # fmt: skip
LEVELS = ("rssi", "gain", "loss")


def meanings(titles: list[str]) -> dict[str, list[int]]:
    """The columns that could have each meaning. Empty without two ends, and a level or a ratio."""
    words = list(map(_word, titles))
    found = {}
    for meaning, patterns in _SPELLINGS.items():
        for pattern in reversed(patterns):
            if columns := [at for at, one in enumerate(words) if re.fullmatch(pattern, one)]:
                found[meaning] = columns
        if "src" not in found:
            return {}
    return found if "dst" in found and found.keys() & {*LEVELS, "ratio"} else {}


def time_unit_s(title: str) -> float | None:
    word = _word(title)
    found = next(filter(None, (re.fullmatch(one, word) for one in _SPELLINGS["time"])), None)
    return _UNITS_S.get((found.groupdict().get("unit") or "")[:2]) if found else None


def _word(title: str) -> str:
    plain = unicodedata.normalize("NFKC", title[:100]).lower().replace("\u03bc", "u")
    return re.sub(r"[\W_]", "", plain)
