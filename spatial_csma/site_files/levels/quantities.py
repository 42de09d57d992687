"""Which quantity the text above a table says that it holds."""

import re
from enum import Enum

from spatial_csma.site_files.tables.table import HEARER, SENDER


class Quantity(Enum):
    RSSI = "RSSI"
    GAIN = "gain"
    LOSS = "path loss"
    RATIO = "delivery ratio"


RATIO = r"pdr|prr|(?:packet|frame)? ?(?:delivery|reception|success) ?(?:ratio|rate|probability)"
_OURS = {
    Quantity.LOSS: "loss|attenuation",
    Quantity.GAIN: "(?<!a)gain",
    Quantity.RSSI: "rss|(?:rx|received) (?:power|level)|signal (?:strength|level)",
    Quantity.RATIO: rf"\b(?:{RATIO}|delivery)\b",
}
_SIGNED = (
    r"snr|sinr|sir|signal to \w+|noise|interference|rsrq|margin|offset|drift|skew|temperature"
    r"|(?:tx|transmit) power|correlation|difference"
)
_POSITIVE = (
    r"(?:packet|frame) ?loss(?:es)?|loss (?:rate|ratio|probability|exponent)|lost|errors?|ber|etx"
    r"|lqi|quality|distances?|range|delays?|latency|rtt|jitter|throughput|goodput|capacity|rates?"
    r"|ratios?|probability|counts?|packets|frames|hops|retries|costs?|weights?|energy|traffic"
    r"|success|reliability|std|deviation|variance"
)
_CONDITION = (  # a condition of the survey, as in "noise floor -95 dBm" or "100 packets"
    r"(?:noise|(?:tx|transmit) power|temperature|distance|range|rate)(?: floor| of| was| is)*"
    r"[ :=~]*[-+\u2212]?\d|\d (?:packets|frames)"
)
# These make another quantity even of a level that is named before them.
_NO_LEVEL = r"%|\bper ?cent|\b(?:std|stddev|deviation|variance|exponent|linear)\b"
_UNIT = r"[(\[] ?(?:in )?(?:[mck]?m|ft|[mnu]?s|m?w|[kmg]?(?:bps|bit/s|b/s)) ?[)\]]"
_PLACE = r"survey|site|floor|building|hall|lab|office|room|warehouse|testbed|campaign|export|report"
_NEUTRAL = rf"{SENDER}|{HEARER}|db|nodes?|ids?|names?|matrix|levels?|measure\w+|in|of|the|\w"


def named(title: str, positive: bool) -> Quantity | str | None:
    """Return the first quantity that a title names: one of ours, or its own words for another.

    Unless the numbers are `positive`, they cannot be distances or counts, whatever is mentioned.
    """
    text = re.sub(_CONDITION, " ", title.lower().replace("_", " "))
    others = rf"\b(?:{_SIGNED}|{_POSITIVE})\b" if positive else rf"\b(?:{_SIGNED})\b"
    found: list[tuple[re.Match[str], Quantity | str]] = [
        (match, quantity)
        for quantity, words in _OURS.items()
        if (match := re.search(words, text)) and (positive or quantity is not Quantity.RATIO)
    ]
    if other := re.search(others, text):
        found.append((other, other[0]))
    first = min(found, key=lambda one: (one[0].start(), -one[0].end()))[1] if found else None
    if positive and not isinstance(first, str) and first is not Quantity.RATIO:
        if sign := re.search(_NO_LEVEL if first else f"{_NO_LEVEL}|{_UNIT}", text):
            return sign[0]
        if first is None and re.search(r"\bPER\b", title):
            return "PER"
    return first or (Quantity.RSSI if "dbm" in text else None)


def may_name_one(title: str) -> bool:
    """Our lists are not complete, so any title may name a quantity, unless it names a place."""
    words = re.findall(r"[^\W\d_]+", title.lower())
    if any(re.match(_PLACE, word) for word in words):
        return False
    return not all(re.fullmatch(_NEUTRAL, word) for word in words)
