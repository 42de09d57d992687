"""The units of plots and tables: slots, or those in which runs with unequal slots compare."""

from collections.abc import Iterable
from typing import NamedTuple

from spatial_csma.air import Summary
from spatial_csma.slotted.summary.units import kbit_s_of


class Scale(NamedTuple):
    """Each method gives what a figure in slots is multiplied by."""

    has_radio: bool
    rate_unit: str
    delay_unit: str

    def rate(self, summary: Summary) -> float:
        return kbit_s_of(summary["airtime"]) if self.has_radio else 1

    def delay(self, summary: Summary) -> float:
        return float(summary["airtime"]["slot_ms"]) if self.has_radio else 1

    def time(self, summary: Summary) -> float:
        return self.delay(summary) / 1000 if self.has_radio else 1


SLOTS = Scale(False, "packets/slot", "slots")


def common_to(summaries: Iterable[Summary]) -> Scale:
    has_radio = all(summary["airtime"] for summary in summaries)
    return Scale(True, "kbit/s", "ms") if has_radio else SLOTS
