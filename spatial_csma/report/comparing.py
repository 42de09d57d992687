"""What a comparison of runs says, on any air."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from spatial_csma.air import Summary
from spatial_csma.report.content import Plot, Row, Table
from spatial_csma.report.numbers import shown
from spatial_csma.results.result import Result

ANSWERS = {True: "yes", False: "no", None: "cannot tell"}
"""To whether a run kept up."""
_EQUAL_LOADS = 1.05


class Contest(NamedTuple):
    name: str
    value_of: Callable[[Summary], float | None]
    best_of: Callable[..., float]
    show: Callable[[float], str]


def verdict(
    summaries: Mapping[str, Summary],
    answers: Mapping[str, bool | None],
    contests: Sequence[Contest],
) -> str:
    """`answers` say whether each run kept up, with None for one that cannot tell."""
    kept_up = _who_kept_up(answers)
    if len({summary["digest"] for summary in summaries.values()}) == 1:
        same = "The runs have one digest: every packet and frame was the same."
        return f"{kept_up} {same}".strip()
    outcomes = [words for contest in contests if (words := _outcome(summaries, contest))]
    if not outcomes:
        return "None of the runs has a packet that counts."
    caveat = "Each is one run; a sweep gives margins of error."
    return " ".join([kept_up, *outcomes, caveat]).strip()


def _outcome(summaries: Mapping[str, Summary], contest: Contest) -> str:
    name, value_of, best_of, show = contest
    values = {k: value for k, s in summaries.items() if (value := value_of(s)) is not None}
    if not values:
        return ""
    best = show(best_of(values.values()))
    others = [value for value in values.values() if show(value) != best]
    if not others and len(values) == len(summaries):
        return f"{name} is {best} in all."
    winners = ", ".join(label for label, value in values.items() if show(value) == best)
    against = f", against {show(best_of(others))} for the next" if others else ""
    return f"{name} is best in {winners}: {best}{against}."


def _who_kept_up(answers: Mapping[str, bool | None]) -> str:
    groups = {
        words: [label for label, own in answers.items() if own is answer]
        for answer, words in ((True, "Kept up"), (False, "Did not keep up"))
    }
    return " ".join(f"{words}: {', '.join(runs)}." for words, runs in groups.items() if runs)


def unequal_load(offered: Mapping[str, float], unit: str) -> list[str]:
    """A warning, or none."""
    if not offered or max(offered.values()) <= _EQUAL_LOADS * min(offered.values()):
        return []
    loads = ", ".join(f"{label} {shown(load)}" for label, load in offered.items())
    return [
        f"The runs were offered unequal loads, in {unit}: {loads}. "
        "So their figures do not tell which MAC is better."
    ]


def distinct_layouts(runs: Mapping[str, Result]) -> list[str]:
    """The first run on each layout, if they are not all on one."""
    first: dict[Any, str] = {}
    for label, result in runs.items():
        first.setdefault((result.ids, *map(tuple, result.resolved.points)), label)
    return list(first.values()) if len(first) > 1 else []


def numbered(maps: Mapping[str, Plot]) -> list[Plot]:
    """The maps of several runs, each with a file and a title of its own."""
    return [
        plot._replace(name=f"{plot.name}-{number}", title=f"{plot.title}: {run}", large=False)
        for number, (run, plot) in enumerate(maps.items(), 1)
    ]


def side_by_side(
    name: str, title: str, note: str, columns: Mapping[str, Row], missing: int | None = None
) -> Table:
    """A row for each key, and a column for each run."""
    keys = dict.fromkeys(key for column in columns.values() for key in column)
    rows = [{"": key} | {k: each.get(key, missing) for k, each in columns.items()} for key in keys]
    return Table(name, title, note, rows, shape="runs")


def settings(labels: Sequence[str], differences: Mapping[str, Sequence[Any]]) -> Table:
    rows = [{"": key} | dict(zip(labels, row, strict=True)) for key, row in differences.items()]
    return Table("settings", "Settings that differ", "", rows, exact=True, shape="runs")
