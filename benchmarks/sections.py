"""Sections of a benchmark: choosing them, and printing their figures beside their targets."""

import os
import sys
from collections.abc import Callable
from statistics import median
from typing import Any

from benchmarks.measures import Figures

ROUNDS = int(os.environ.get("ROUNDS", 5))


def chosen(*known: Callable[[], Any]) -> list[Callable[[], Any]]:
    """Those that the command line names, or all."""
    sections = {section.__name__: section for section in known}
    if unknown := [name for name in sys.argv[1:] if name not in sections]:
        sys.exit(f"no section is called {unknown[0]!r}; choose from {', '.join(sections)}")
    return [sections[name] for name in sys.argv[1:] or sections]


def print_medians(section: Callable[[], Figures]) -> bool:
    """False if one misses its target."""
    print(f"{section.__name__} (medians of {ROUNDS})", flush=True)
    misses = []
    for rounds in zip(*(list(section()) for _ in range(ROUNDS)), strict=True):
        (what, _, target), values = rounds[0], [value for _, value, _ in rounds]
        misses.append(_misses(median(values), target))
        spread = f"({min(values):,.2f} to {max(values):,.2f}){'  MISSED' * misses[-1]}"
        print(f"  {what:<56}{median(values):>11,.2f}  {target:<13}{spread}", flush=True)
    return not any(misses)


def _misses(value: float, target: str) -> bool:
    """A target of another form than "at least 2" or "at most 2" is only a remark."""
    kind, _, limit = target.rpartition(" ")
    if kind == "at least":
        return value < float(limit)
    return kind == "at most" and value > float(limit)
