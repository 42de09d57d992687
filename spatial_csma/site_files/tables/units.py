"""Units of length and time, as a title or a row of units gives them."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from spatial_csma.site_files.tables import values
from spatial_csma.site_files.tables.values import RowError


@dataclass(frozen=True, eq=False)
class Units:
    kind: str
    """This completes the message "it is no unit ..."."""
    sizes: Mapping[str, float]
    """The metres or seconds in each unit, by a pattern for its name."""

    @property
    def suffix(self) -> str:
        """A pattern for the end of a title's letters and digits, which has the group `unit`."""
        return rf"(?:(?:in)??(?P<unit>{'|'.join(self.sizes)}))?"

    def size_of(self, unit: str) -> float | None:
        unit = unicodedata.normalize("NFKC", unit).lower().replace("\u03bc", "u").rstrip(".")
        return next((size for name, size in self.sizes.items() if re.fullmatch(name, unit)), None)

    def size_among(self, *said: str) -> float | None:
        """Return the size of the one unit that these texts name, or None if all are empty."""
        given = [unit for unit in said if unit]
        sizes = list(map(self.size_of, given))
        if None in sizes:
            raise RowError(f"{values.shown(given[sizes.index(None)])} is no unit {self.kind}")
        if len(set(sizes)) > 1:
            raise RowError(f"a column cannot be in {' and in '.join(given)}: different units")
        return sizes[0] if sizes else None


_METRES, _SECONDS = "met(?:er|re)s?", "sec(?:ond)?s?"
LENGTHS = Units(
    "of length, such as m or km",
    {
        f"m|{_METRES}": 1, f"kms?|kilo{_METRES}": 1000, f"dm|deci{_METRES}": 0.1,
        f"cm|centi{_METRES}": 0.01, f"mm|milli{_METRES}": 0.001, f"um|micro{_METRES}": 1e-6,
        "in|inch(?:es)?": 0.0254, "ft|feet|foot": 0.3048, "yds?|yards?": 0.9144,
        "mi|miles?": 1609.344, "nmi": 1852,
    },
)  # fmt: skip
TIMES = Units(
    "such as s or ms",
    {
        f"s|{_SECONDS}": 1, f"ms|(?:m|milli){_SECONDS}|millis": 1e-3,
        f"us|(?:u|micro){_SECONDS}|micros": 1e-6, f"ns|(?:n|nano){_SECONDS}": 1e-9,
        "min(?:ute)?s?": 60, "h|hrs?|hours?": 3600, "d|days?": 86_400,
    },
)  # fmt: skip


def in_brackets(title: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", title[:200])
    return re.findall(r"[(\[]\s*(?:in )?([^)\]]*?)\s*[)\]]", plain)


def converted(cell: str, size: float, grouping: str = ",") -> str:
    """Multiply a number in decimal, so that 70 cm is exactly 0.7. Other cells stay as they are.

    Small units come in thousands, so a mark of `grouping` before three digits is ambiguous.
    """
    if size == 1 or not values.is_number(cell):
        return cell
    if size <= 0.01 and re.fullmatch(rf"[-+]?[1-9]\d?\d?[{grouping}]\d{{3}}", cell):
        raise RowError(f"in {cell}, the mark could part thousands; remove it, or add a 0")
    number = Decimal(repr(values.to_number(cell)))
    return str(number * Decimal(repr(size))) if number.is_finite() else cell
