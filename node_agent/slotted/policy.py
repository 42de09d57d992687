"""The base class of every MAC of links, and the description of a built-in one."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from air_interface.slotted.control import Question
from node_agent.slotted.radio import Radio


class Policy:
    """One link's MAC. Each link has its own instance, and a restarted link gets a new one."""

    mini_slots: int = 0
    """How many control mini-slots the policy uses. The radio refuses any beyond them."""

    update_spacing: int = 0
    """A promise that every run checks: no two links within this many hops decide in one slot."""

    measures_power: bool = False
    """Ask for received powers on the paper's air too. On any other they always come."""

    tracks_age: bool = False
    """Ask for `radio.age` and `radio.drop`, which cost a little in every slot."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.settings = settings

    def setup(self, radio: Radio) -> None:
        """Called once, before the link's first slot."""

    def neighbours_changed(self, radio: Radio) -> None:
        """Called before a slot in which this link, or a neighbour, has other neighbours."""

    async def control_slot(self, radio: Radio) -> None:
        """Called as each slot begins. It may await only the radio."""
        raise NotImplementedError(f"{type(self).__name__} has no control_slot method")

    def answer(self, radio: Radio, question: Question) -> Sequence[float] | None:
        """Reply to a neighbour's `ask`, or return None to stay silent."""
        return None


class Description(NamedTuple):
    policy: type[Policy]
    keys: tuple[str, ...] = ()
    """The keys of [mac] that it reads."""
    params: tuple[str, ...] = ()
    """The keys of [mac.params] that it reads."""
    frame_bytes: int = 0
    """The largest payload of its control frames."""
    needs: str | None = None
    """What it must be told of the site whatever its keys are, in words for a refusal."""
    kernel_twin: str | None = None
    """The module of its compiled twin, in spatial_csma/slotted/kernel/macs."""
    c_file: str | None = None
    """The file of its version in C, in firmware/macs."""
