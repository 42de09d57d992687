"""What holds for the policies that a scenario names, on either air."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from air_interface.fields import Setting
from node_agent.agent.policy_files import files_of
from node_agent.agent.references import names_a_file


def is_file(policy: str) -> bool:
    """Loading has made the path of each file absolute."""
    return names_a_file(policy) and Path(policy).is_absolute()


def files_among(policies: Iterable[str]) -> tuple[str, ...]:
    references = tuple(dict.fromkeys(filter(is_file, policies)))
    files_of(references)  # each can be read, and no two have one name
    return references


def told_param(value: Any, place: str) -> Setting:
    for each in value if isinstance(value, list) else [value]:
        if isinstance(each, int) and not -(2**63) <= each < 2**63:
            raise InputError(f"{place} = {each}: must fit in 64 bits")
    # A tuple, or under `inproc` one agent could change another's.
    return tuple(value) if isinstance(value, list) else value
