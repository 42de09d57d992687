"""Which faults share their time, so that one's figures also hold what another did."""

from collections.abc import Sequence
from typing import Any

from air_interface.wording import counted

OVERLAP_KEYS = {
    "overlaps": "The numbers, from 1, of other faults that were in force during its three phases."
}
_MOST_NAMED = 5


def find_overlaps(phases: Sequence[tuple[int, int, int, int]]) -> list[list[int]]:
    """Each fault has four times: where `before` begins, its start, its end, where `after` ends."""
    return [
        [
            other
            for other, (_, start, end, _) in enumerate(phases, 1)
            if other != own and max(start, first) < min(end, last)
        ]
        for own, (first, _, _, last) in enumerate(phases, 1)
    ]


def describe_overlaps(fault: dict[str, Any]) -> str:
    """Empty if there are none."""
    others = fault["overlaps"]
    if len(others) > _MOST_NAMED:
        return counted(len(others), "other fault")
    return ", ".join(f"fault {number}" for number in others)
