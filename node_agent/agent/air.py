"""What an agent needs to know of an air."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from air_interface.codec import MessageSet
from air_interface.joining import Greeting
from node_agent.agent.responder import Program


class Finder(Protocol):
    def find(self, name: str, built_in: Mapping[str, type], base: type) -> Any:
        """The class of this name: one of these, or a user's."""


class AgentAir(NamedTuple):
    messages: MessageSet
    greeting: type[Greeting]
    features: tuple[str, ...]
    bases: Mapping[type, str]
    """The classes from which users derive, each with its public name."""
    problem_with: Callable[[Any], str | None]
    """What is wrong with a user's class, in words that follow its name."""
    start: Callable[[Any, Finder], Program]
    first_method: Callable[[Any, Finder], Callable[..., object]]
    """Where a debugger stops."""
    entries: tuple[Callable[..., object], ...]
    """The methods through which users' code is entered. Their `self` has a `greeting`."""
    start_firmware: Callable[[Path, Any, Callable[[], object]], Program] | None = None
    """For a program that somebody else's build has made. The last argument can end a wait."""
