"""What the kernel needs of a MAC, whatever it is written in."""

from collections.abc import Iterator
from typing import Protocol

from air_interface.joining import Response
from air_interface.slotted.messages import Welcome
from node_agent.boards.whereabouts import Executable
from spatial_csma.slotted.kernel.structs import Instance


class Plug(Protocol):
    name: str
    program: Executable | None
    """A user's C may crash, so it runs in a process of its own, as do the methods."""

    def set_up(self, air: Instance, welcomes: Iterator[Welcome]) -> Iterator[Response]:
        """Give each radio its `mac` and its `state`, and answer its welcome."""

    def prepare(self, air: Instance) -> None:
        """The air is complete, and the first slot follows."""

    def failure(self, link: int) -> str:
        """Why the MAC has set `trouble` to MAC_FAILED."""
