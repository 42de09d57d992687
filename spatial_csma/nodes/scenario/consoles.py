"""[[serial]] and [[expect]], with their nodes by number."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from air_interface.errors import InputError
from channel_emulator.nodes.settings import microseconds
from channel_emulator.nodes.world import TypedLine
from spatial_csma.nodes.scenario.places import Place
from spatial_csma.nodes.scenario.schema import Expected, NodeId


class Expectation(NamedTuple):
    keys: Expected
    nodes: Sequence[int]
    """With none, any."""
    pattern: re.Pattern[str]
    after: int
    by: int | None
    """With None, the run's end."""


def typed_lines(place: Place, notes: list[str]) -> Iterator[TypedLine]:
    for number, each in enumerate(place.settings.serial, 1):
        if each.at_s >= place.settings.duration_s:
            notes.append(f"serial[{number}] is typed at {each.at_s:g} s, after the run has ended")
        for node in _numbers(place, each.node, f"serial[{number}]") or range(len(place.ids)):
            yield TypedLine(microseconds(each.at_s), node, each.line, each.every_boot)


def expectations_of(place: Place) -> Iterator[Expectation]:
    for number, each in enumerate(place.settings.expect, 1):
        key, by_s = f"expect[{number}]", each.by_s
        if by_s is not None and by_s < each.after_s:
            raise InputError(
                f"{key}.by_s = {by_s:g}: must not be before after_s = {each.after_s:g}"
            )
        try:
            pattern = re.compile(each.text if each.regex else re.escape(each.text))
        except (re.error, OverflowError, RecursionError) as error:
            raise InputError(f"{key}.text is no regular expression: {error}") from None
        times = microseconds(each.after_s), None if by_s is None else microseconds(by_s)
        yield Expectation(each, _numbers(place, each.node, key), pattern, *times)


def _numbers(place: Place, names: NodeId | list[NodeId] | None, key: str) -> list[int]:
    listed = [] if names is None else names if isinstance(names, list) else [names]
    return list(dict.fromkeys(place.number_of(name, f"{key}.node") for name in listed))
