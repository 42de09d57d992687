"""The typed summary of a run: what both airs share. Each air has a subclass.

The fields are the keys of summary.json, in its order, and a field that is UNSET has no key. The
docstring below a group of fields is their entry in docs/reference.md.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import msgspec
import numpy as np
from msgspec import UNSET, Struct, UnsetType

from spatial_csma.results.faults import Fault, FaultFigures, phases_of
from spatial_csma.results.figures import FigureTable, Headline, Outcome, row_of

Series = dict[str, list[float | None]]
"""A sweep's figures in bins of time, and under `time` the middle of each bin."""
Weighted = tuple[Sequence[float], Sequence[float]]
"""A value for each bin of a timeline, and the weight of each in a mean."""

_MOST_MEMBERS_NAMED = 12


class Finding(Struct, kw_only=True):
    """A warning or a violation. Links fill in `slot` and `links`, nodes `time_s` and `nodes`."""

    kind: str
    slot: int | UnsetType | None = UNSET
    time_s: float | UnsetType | None = UNSET
    links: list[str] | UnsetType = UNSET
    nodes: list[str] | UnsetType = UNSET
    message: str
    expect: int | UnsetType = UNSET
    """The number of the `[[expect]]` that was not met."""

    @property
    def members(self) -> list[str]:
        return self.links or self.nodes or []

    def __str__(self) -> str:
        place = [self.kind]
        for form, time in (("slot {}", self.slot), ("at {:g} s", self.time_s)):
            if time not in (None, UNSET):
                place.append(form.format(time))
        if names := self.members:
            noun = ("link" if self.links else "node") + "s" * (len(names) > 1)
            hidden = len(names) - _MOST_MEMBERS_NAMED
            more = f" and {hidden} more" if hidden > 0 else ""
            place.append(f"{noun} {', '.join(names[:_MOST_MEMBERS_NAMED])}{more}")
        return f"{', '.join(place)}: {self.message}"


class Delay(Struct):
    """Percentiles in slots are whole numbers, and stay so."""

    mean: float | None
    p50: int | float | None
    p95: int | float | None
    p99: int | float | None

    def converted(self, convert: Callable[[float], float]) -> "Delay":
        """The same delay in another unit."""
        return Delay(*(each and convert(each) for each in msgspec.structs.astuple(self)))


class Member(Protocol):
    """A link's or a node's own figures."""

    id: str


class Summary(Struct, kw_only=True):
    noun: ClassVar[str]
    """What a member is called."""
    figure_table: ClassVar[FigureTable]
    baseline_type: ClassVar[type[Struct]]
    """The part of another run's summary that is kept as `baseline`."""
    deadline_key: ClassVar[str]
    """The key by which a callback in `firmware` says that it has a deadline."""

    format_version: int
    version: str
    """The versions of this format and of the program."""
    model_revision: int
    """It is raised whenever a correction changes results (CHANGELOG.md)."""
    status: str
    error: str | None
    """The status is `complete`, `stopped`, `failed` or `running`, which a killed run keeps. A run
    that ended early has the cause as its error."""
    scenario: str
    policy: str
    runtime: str
    seed: int
    """What ran."""
    startup_seconds: float
    """The time before the first step."""

    if TYPE_CHECKING:  # each air declares these fields, in the order of its summary.json
        digest: str
        delivered: int
        queued: int
        dropped: dict[str, int]
        firmware: dict[str, Any] | UnsetType
        faults: Sequence[Fault]
        violations: list[Finding]
        violation_counts: dict[str, int]
        warnings: list[Finding]
        baseline: Any

    @property
    def members(self) -> Sequence[Member]:
        members: Sequence[Member] = getattr(self, f"per_{self.noun}")
        return members

    @property
    def description(self) -> str:
        """What ran on how many members, in words."""
        raise NotImplementedError

    def over_time(self) -> dict[str, Weighted]:
        """The timeline by figure, and under `time` the middle of each bin."""
        raise NotImplementedError

    def with_units(self, figures: dict[str, Any]) -> dict[str, Any]:
        """These figures, and the same in any further unit that the run has."""
        return figures

    def to_dict(self) -> dict[str, Any]:
        stored: dict[str, Any] = msgspec.to_builtins(self, enc_hook=lambda number: number.item())
        return stored

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        return msgspec.convert(stored, cls)

    def has_warning(self, kind: str) -> bool:
        return any(warning.kind == kind for warning in self.warnings)

    def headlines(self, panel: str) -> list[Headline]:
        return self.figure_table.headlines(panel, self)

    def footprints(self) -> Iterator[tuple[str, list[dict[str, Any]]]]:
        """What each MAC cost a Cortex-M4: a sentence, and a table's row for each callback."""
        if not (firmware := self.firmware):
            return
        sentence = (
            "{policy} on a Cortex-M4, with the whole agent: {flash_bytes:,} B of flash, "
            "and {ram_bytes:,} B of RAM, of which {stack_bytes:,} B are stack"
        )
        for mac in firmware["macs"]:
            rows = [
                {
                    "Callback": each["name"] + " (at the start)" * (not each[self.deadline_key]),
                    "Calls": each["calls"],
                    "Mean instructions": round(each["mean_instructions"]),
                    "Most": each["most_instructions"],
                    f"us at {firmware['clock_mhz']:g} MHz": round(each["most_us"], 1),
                    "Stack (B)": each["stack_bytes"],
                }
                for each in mac["callbacks"]
            ]
            yield sentence.format_map(mac), rows

    def outcome(self) -> Outcome:
        """The run as a row of a sweep."""
        table, noun = self.figure_table, self.noun
        members = [{noun: each.id} | row_of(table.member_columns, each) for each in self.members]
        return row_of(table.columns, self) | {f"per_{noun}": members}

    def series(self, most_bins: int = 50) -> Series:
        return {key: _in_wider_bins(bins, most_bins) for key, bins in self.over_time().items()}

    def fault_figures(self, fault: Fault) -> FaultFigures:
        phases = phases_of(fault) | {"baseline": fault.baseline and fault.baseline.during}
        return {
            "name": fault.name,
            "covers": fault.coverage,
            "span": (fault.start, fault.end),
            "phases": {
                name: self.with_units(msgspec.structs.asdict(phase))
                for name, phase in phases.items()
                if phase
            },
            "recovered": fault.recovered,
            "recovery": self.with_units({self.figure_table.recovery[0].key: fault.recovery}),
            "overlaps": fault.overlaps,
        }


def _in_wider_bins(bins: Weighted, most: int) -> list[float | None]:
    """Weighted means of neighbouring bins."""
    values, weights = bins
    firsts = np.arange(0, len(values), -(-len(values) // most) or 1)
    rows = np.array([np.multiply(values, weights), weights])
    sums, totals = np.add.reduceat(rows, firsts, axis=1).tolist()
    pairs = zip(sums, totals, strict=True)
    return [float(f"{part / total:.6g}") if total else None for part, total in pairs]
