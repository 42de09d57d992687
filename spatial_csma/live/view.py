"""What an air shows on the page, and what the page can do to it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from air_interface.errors import InputError
from spatial_csma.live.director import Action, Stride
from spatial_csma.scenario.model import Scenario


class View(ABC):
    """The page's thread calls only `layout`, `state` and `detail`."""

    static: ClassVar[Path]
    """Its index.html, and what that needs besides the shared files."""
    actions: ClassVar[tuple[Action, ...]] = ("crash", "restart", "jam", "unjam")

    @abstractmethod
    def attach(self, core: Any) -> None: ...

    @abstractmethod
    def layout(self) -> dict[str, Any]: ...

    @abstractmethod
    def state(self, with_timeline: bool) -> dict[str, Any]: ...

    @abstractmethod
    def carry_out(self, action: Action, member: int, *details: Any) -> Scenario:
        """Between steps. It gives the scenario that would repeat the run so far."""

    def detail(self, name: str, query: Mapping[str, str]) -> dict[str, Any]:
        """What is too large to be in every state."""
        raise InputError(f"this page has no {name!r}")

    def begin_stride(self, stride: Stride) -> None:  # noqa: B027
        """Before a step. An air whose steps cannot be cut or joined leaves these two alone."""

    def continue_stride(self) -> bool:
        """Whether the stride needs another step."""
        return False
