"""The points of a sweep."""

import contextlib
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from air_interface.errors import InputError
from spatial_csma.air import Air
from spatial_csma.results.figures import FigureTable
from spatial_csma.scenario import keys, toml_text
from spatial_csma.scenario.loading import with_overrides
from spatial_csma.scenario.model import Scenario

MAX_POINTS = 100_000
_MOST_SAMPLES = 50
_NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+))"


Row = dict[str, Any]


class Point(NamedTuple):
    varied: dict[str, Any]
    layout: int | None
    repeat: int


@dataclass
class Outline:
    """All that a sweep's tables and figures need of its plan."""

    air: Air
    keys: dict[str, Any]
    """The keys of the scenario that is varied."""
    axes: dict[str, list[Any]]
    seeds: int
    layouts: int | None
    baseline: bool
    goals: dict[str, float]
    """With goals, the sweep searches for the highest load at which every figure meets its own."""

    @property
    def figures(self) -> FigureTable:
        return self.air.results.summary_type.figure_table

    @property
    def compared(self) -> str | None:
        """The varied key whose other values are compared with its first: the MAC, if varied."""
        choices = [key for key, values in self.axes.items() if len(values) > 1]
        words = [key for key in choices if not is_numeric(self.axes[key])]
        ranked = [key for key in choices if key == "mac.policy"] + words
        return next(iter(ranked + [key for key in choices if key.startswith("mac.")]), None)

    @property
    def repeats(self) -> int:
        """How many points one combination has."""
        return self.seeds * (self.layouts or 1)


class Plan(Outline):
    def __init__(
        self,
        base: Scenario,
        axes: dict[str, list[Any]],
        seeds: int,
        layouts: int | None,
        baseline: bool = False,
        goals: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(
            Air.of(base), base.to_dict(), axes, seeds, layouts, baseline, dict(goals or {})
        )
        self.base = base
        if len(self) > MAX_POINTS:
            raise InputError(f"this sweep has {len(self):,} points; the limit is {MAX_POINTS:,}")
        for key, values in self.axes.items():  # an unknown key would fail every point
            data = self.base.settings.model_dump(exclude_unset=True)
            keys.override(data, key, values[0], type(self.base.settings))
        if "seed" in self.axes or (self.layouts and "layout.seed" in self.axes):
            raise InputError("seeds are varied with --seeds and --layouts, not with --vary")
        self._layout_keys()
        varies_faults = "fault" in self.axes
        if self.baseline and not (varies_faults or self.keys["fault"]):
            raise InputError("--baseline runs without the faults, and this scenario has none")

    def _layout_keys(self) -> dict[str, Any]:
        experiments, settings = self.air.experiments, self.base.settings
        return experiments.keys_for_random_layouts(settings, self.axes) if self.layouts else {}

    def samples(self) -> Iterator[tuple[dict[str, Any], Scenario]]:
        """Enough valid combinations to tell, before any run, what holds of them."""
        # Whether a key counts depends on words, such as the policy, so numbers need one value each.
        tried = [v if any(isinstance(x, str) for x in v) else v[:1] for v in self.axes.values()]
        for values in itertools.islice(itertools.product(*tried), _MOST_SAMPLES):
            varied = dict(zip(self.axes, values, strict=True))
            with contextlib.suppress(InputError):
                yield varied, self.scenario_of(self.points_at(varied)[0])

    def idle_axes(self) -> dict[str, str]:
        """Varied keys that have no effect at any point that was looked at, with the reason."""
        idle: dict[str, str] | None = None
        for _, scenario in self.samples():
            here = self.air.experiments.idle_keys(scenario.settings)
            idle = {key: here[key] for key in (self.axes if idle is None else idle) if key in here}
        return idle or {}

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values())) * self.repeats

    def __iter__(self) -> Iterator[Point]:
        return itertools.chain.from_iterable(map(self.points_at, self.combinations()))

    def combinations(self) -> Iterator[dict[str, Any]]:
        for values in itertools.product(*self.axes.values()):
            yield dict(zip(self.axes, values, strict=True))

    def points_at(self, varied: dict[str, Any], fresh_seeds: bool = False) -> list[Point]:
        layouts = range(self.layouts) if self.layouts else [None]
        repeats = range(first := self.seeds * fresh_seeds, first + self.seeds)
        return [Point(varied, *each) for each in itertools.product(layouts, repeats)]

    def seeds_of(self, point: Point) -> dict[str, int]:
        """The layout has a seed of its own, so that repeats differ only in the run."""
        settings = self.base.settings
        first_layout = settings.seed if settings.layout.seed is None else settings.layout.seed
        seeds = {"seed": settings.seed + point.repeat}
        return (
            seeds if point.layout is None else seeds | {"layout.seed": first_layout + point.layout}
        )

    def scenario_of(self, point: Point) -> Scenario:
        layout = self.base.settings.layout
        defaults: dict[str, Any] = {}
        if layout.seed is None:
            defaults["layout.seed"] = self.base.settings.seed
        defaults |= self._layout_keys()
        return with_overrides(self.base, defaults | point.varied | self.seeds_of(point))

    def describe(self) -> dict[str, Any]:
        """Two commands give equal descriptions exactly if one may resume the other."""
        return {
            "scenario": self.keys,
            "vary": self.axes,
            "seeds": self.seeds,
            "layouts": self.layouts,
        } | ({"highest_load": self.goals} if self.goals else {})


def is_numeric(values: Iterable[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def place_of(row: Mapping[str, Any], keys: Iterable[str]) -> str:
    return ", ".join(f"{key} = {row[key]}" for key in keys)


def parse_axes(assignments: Sequence[str]) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        values = _values(text, f"--vary {assignment}") if key and text else []
        if not values:
            raise InputError(f"--vary {assignment}: expected KEY=A,B,C or KEY=FIRST:LAST:STEP")
        key = keys.spelled_path(key)
        if key in axes or len({repr(value) for value in values}) < len(values):
            raise InputError(f"--vary {assignment}: a key or a value is given twice")
        axes[key] = values
    return axes


def axes_from(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping):
        raise InputError("vary must be a dict, such as {'traffic.rate': [0.1, 0.2]}")
    axes: dict[str, list[Any]] = {}
    for given, values in vary.items():
        listed = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping)
        key = keys.spelled_path(str(given))
        plain = list(map(keys.plain, itertools.islice(values if listed else (), MAX_POINTS + 1)))
        if len(plain) > MAX_POINTS:
            raise InputError(f"vary[{given!r}] has more than the limit of {MAX_POINTS:,} values")
        if not plain:
            raise InputError(f"vary[{given!r}] must be a list of values, not {values!r}")
        if key in axes or len({repr(value) for value in plain}) < len(plain):
            raise InputError(f"vary[{given!r}]: a key or a value is given twice")
        axes[key] = plain
    return axes


def _values(text: str, place: str) -> list[Any]:
    if span := re.fullmatch(":".join([_NUMBER] * 3), text):
        first, last, step = map(Decimal, span.groups())
        if step <= 0 or last < first or (last - first) / step >= MAX_POINTS:
            raise InputError(
                f"{place}: it must rise from FIRST to LAST in under {MAX_POINTS:,} steps"
            )
        kind = float if "." in text else int
        return [kind(first + step * count) for count in range(int((last - first) / step) + 1)]
    if re.fullmatch(f"{_NUMBER}:{_NUMBER}", text):
        raise InputError(f"{place}: a range needs a step, as in FIRST:LAST:STEP")
    listed = toml_text.parse_value(f"[{text}]")
    if isinstance(listed, list):
        return listed
    return [toml_text.parse_value(word.strip()) for word in text.split(",")]
