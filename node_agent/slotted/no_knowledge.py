"""The radio under `channel.knowledge = "none"`. Reaching for what it withholds is refused."""

from collections.abc import Awaitable, Iterable, Mapping
from typing import Any, NoReturn, cast

from air_interface.slotted.knowledge import Channel, Neighbour
from air_interface.slotted.messages import Welcome
from node_agent.agent.user_lines import WithheldError
from node_agent.slotted.radio import Radio
from node_agent.slotted.radio_state import RadioState


class RadioWithoutKnowledge(Radio):
    def __init__(self, welcome: Welcome, state: RadioState) -> None:
        super().__init__(welcome, state)
        self.channel = cast(Channel, _OwnThreshold(welcome.channel.sir_threshold))
        del self.links

    def __getattr__(self, name: str) -> Any:
        if name == "links":
            _refuse("links")
        raise AttributeError(f"'Radio' object has no attribute {name!r}")

    @property
    def neighbours(self) -> Mapping[int, Neighbour]:
        _refuse("neighbours")

    @property
    def active_neighbours(self) -> tuple[int, ...]:
        _refuse("active_neighbours")

    def success_factor(self, neighbour: int) -> float:
        _refuse("success_factor")

    def ask(
        self, links: Iterable[int], kind: str, values: Iterable[float] = ()
    ) -> Awaitable[dict[int, tuple[float, ...]]]:
        _refuse("ask")


class _OwnThreshold:
    def __init__(self, sir_threshold: float) -> None:
        self.sir_threshold = sir_threshold

    def __getattr__(self, name: str) -> Any:
        if name in Channel.__struct_fields__:
            _refuse(f"channel.{name}")
        raise AttributeError(f"'Channel' object has no attribute {name!r}")


def _refuse(name: str) -> NoReturn:
    raise WithheldError(f"needs radio.{name}, which channel.knowledge = 'none' withholds")
