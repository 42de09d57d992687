"""How a result figure is declared. The terminal, reports and sweeps all read that declaration."""

import string
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from msgspec import UNSET

Outcome = dict[str, Any]
"""A sweep's row for one run. It may also have a `timeline`, and a list of members' rows."""
NOTE = "note."
"""The prefix of a sweep's columns for what `radio.note` recorded."""


class Figure(NamedTuple):
    """One number of a run, and how it is shown. `swept` sets the fields for sweeps."""

    key: str
    """The summary's attribute that holds the value, and the name of its column in a sweep."""
    label: str = ""
    """Its name in a report."""
    words: str = "{:,.2f}"
    """Its part of a line in the terminal. The format gets the value, and the summary as `s`."""
    unit: str = ""
    """A report shows this below the value. Leave it out if the label has the unit."""
    source: str = ""
    """The attribute that holds the value if that is not the key, such as `delay_ms.mean`."""
    in_percent: bool = False
    """The terminal and reports multiply the value by 100. Sweeps keep it as it is."""
    header: str = ""
    """With a header, a sweep prints the figure's mean in its table."""
    digits: int = 2
    """The decimals of that mean."""
    axis: str = ""
    """With an axis label, a sweep plots the figure's mean."""
    better: int = 0
    """1 if more is better, and -1 if less is. With either, a search can take it as its goal."""
    optional: bool = False
    """A sweep leaves the figure out unless some run has it."""
    with_caveats: bool = False
    """Its plots carry the air's caveat, such as that the routes were told."""
    replaces: str = ""
    """The key of the same figure in slots, which misleads where slots differ in length."""
    is_share: bool = False
    """The value lies between 0 and 1."""
    is_signed: bool = False
    """The value is a difference, which is read against 0."""

    def swept(
        self, header: str | None = None, axis: str | None = None, digits: int = 2, **more: Any
    ) -> "Figure":
        """The same figure as a column of sweeps, which also average, print and plot it.

        The header and the axis default to the label. `more` sets other fields, such as `better`.
        """
        header, axis = (self.label if text is None else text for text in (header, axis))
        return self._replace(header=header, axis=axis, digits=digits, **more)

    def of(self, owner: object) -> Any:
        """The value in a summary or a member, or UNSET if that lacks the part that holds it.

        Counts by cause are added up.
        """
        value: Any = owner
        for name in (self.source or self.key).split("."):
            if value is None or value is UNSET:
                return UNSET
            value = getattr(value, name)
        return sum(value.values()) if isinstance(value, dict) else value

    def changed(self, change: str) -> "Figure":
        """The figure for a `change` in this one, such as a rise."""
        axis = f"{change.capitalize()} in {self.axis[0].lower()}{self.axis[1:]}"
        return self._replace(axis=axis, header=f"{self.header}: {change}", is_signed=True)


class Headline(NamedTuple):
    """A figure of one run, as a report shows it."""

    name: str
    value: float | None
    unit: str = ""


Panel = Mapping[str, Sequence[Figure]]
"""The figures of one panel of a report, by the label of their line in the terminal."""


class FigureTable:
    """All the figures of one air.

    `columns` and `averaged` list keys in the order of a sweep's points.csv and means.csv. A figure
    with a header or an axis need not be listed there, and then comes last. `member_columns` does
    the same for links.csv or nodes.csv, and `offered` names the figures of the offered load.
    `over_time` names those that a timeline and a fault's phases hold too.
    """

    def __init__(
        self,
        panels: Mapping[str, Panel],
        only_in_sweeps: Sequence[Figure],
        *,
        columns: str,
        averaged: str,
        member_columns: str,
        offered: str,
        over_time: str,
        recovery: Sequence[Figure],
    ) -> None:
        self.panels, self.recovery = panels, recovery
        shown = [each for panel in panels.values() for line in panel.values() for each in line]
        self._by_key = {each.key: each for each in (*shown, *only_in_sweeps)}
        swept = [key for key, each in self._by_key.items() if each.header or each.axis]
        self.columns = self._named(columns, *swept)
        self.measures = self._named(averaged, *swept)
        self.member_columns = self._named(member_columns)
        self.offered, self.over_time = self._named(offered), self._named(over_time)

    def __getitem__(self, key: str) -> Figure:
        """A plain column, such as `digest`, needs no declaration."""
        return self._by_key.get(key, Figure(key))

    def headlines(self, panel: str, owner: object) -> list[Headline]:
        """The figures of a panel that this summary or member has."""
        return [
            Headline(each.label, value, each.unit)
            for line in self.panels[panel].values()
            for each in line
            if (value := _as_shown(each, owner)) is not UNSET
        ]

    def lines(self, summary: object) -> dict[str, dict[str, str]]:
        """Each panel's lines in the terminal, by label. A line with no value is empty."""
        return {
            name: {label: _in_words(line, summary) for label, line in panel.items()}
            for name, panel in self.panels.items()
        }

    def _named(self, keys: str, *more: str) -> list[Figure]:
        return [self[key] for key in dict.fromkeys([*keys.split(), *more])]


def _as_shown(figure: Figure, owner: object) -> Any:
    value = figure.of(owner)
    return percent(value) if figure.in_percent else value


def _in_words(line: Sequence[Figure], summary: object) -> str:
    return "".join(
        _Formatter().format(each.words, value, s=summary)
        for each in line
        if (value := _as_shown(each, summary)) not in (None, UNSET)
    )


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        """Rounding never turns a small value into zero."""
        text = format(value, format_spec)
        is_lost = value and format_spec.endswith("f") and not text.strip("0.")
        return f"{value:.2g}" if is_lost else text


def row_of(columns: Iterable[Figure], owner: object) -> Outcome:
    return {each.key: value for each in columns if (value := each.of(owner)) is not UNSET}


def shown(figures: Sequence[Figure], row: Outcome, prefix: str = "") -> list[Figure]:
    """The figures that a sweep's row has, each in the best of its units."""
    present = [each for each in figures if prefix + each.key in row]
    replaced = {each.replaces for each in present}
    return [each for each in present if each.key not in replaced]


def share(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def percent(fraction: float | None) -> float | None:
    return fraction and 100 * fraction
