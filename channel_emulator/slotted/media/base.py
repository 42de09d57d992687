"""What every medium provides."""

from collections.abc import Collection, Iterable
from typing import Protocol

from msgspec import Struct

from air_interface.slotted.control import Heard
from channel_emulator.slotted.faults.schedule import InForce
from channel_emulator.slotted.record import ControlFrame
from channel_emulator.slotted.site.base import Site
from channel_emulator.slotted.site.neighbours import Neighbourhood

Reception = tuple[int, Heard, bool]
"""A link, what it heard, and whether its clear-channel assessment found the mini-slot busy."""


class Moment(Struct, frozen=True):
    slot: int
    site: Site
    near: Neighbourhood
    """The neighbours that agents know of."""
    faults: InForce
    measures_power: bool


class Medium(Protocol):
    is_disturbed: bool
    """Whether, in this slot, a mini-slot can be busy although no link sends."""

    @property
    def unreliable(self) -> Collection[int]:
        """Links that may miss a neighbour's frame even without a fault."""

    def begin_slot(self, moment: Moment) -> None: ...

    def admit(self, frames: list[ControlFrame]) -> tuple[list[ControlFrame], list[tuple[int, int]]]:
        """The frames of one mini-slot that go out, and the mini-slot and link of each other one."""

    def carry(
        self, mini_slot: int, frames: list[ControlFrame], attentive: Iterable[Iterable[int]]
    ) -> Iterable[Reception]:
        """For at least the links in the groups of `attentive`, unless they found it idle."""

    def passes(self, kind: str, sender: int, link: int) -> bool:
        """Whether a question or a reply arrives. Those never collide."""


def decoded(frame: ControlFrame, power_dbm: float | None) -> Heard:
    return Heard(
        frame.mini_slot,
        "frame",
        frame.sender,
        frame.kind,
        frame.values,
        frame.data,
        frame.end,
        power_dbm,
    )
