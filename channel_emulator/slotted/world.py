"""Everything that decides a run's outcome, as the emulator needs it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from air_interface.errors import InputError
from air_interface.joining import Setting
from air_interface.slotted.knowledge import BUSY_OVER_NOISE_DB
from air_interface.slotted.messages import CHANGING_SITE, FADED_CONTROL, NO_KNOWLEDGE
from channel_emulator.geometry import Floats, Indices, Layout
from channel_emulator.slotted import settings
from channel_emulator.slotted.airtime import Airtime
from channel_emulator.slotted.faults.base import Fault
from channel_emulator.slotted.site.base import Site
from channel_emulator.world import World


class ListedArrivals(NamedTuple):
    """The packets of a traffic file, in order of their slots."""

    slots: Indices
    links: Indices
    packets: Indices
    rates: Floats
    """Each link's mean arrival rate over the slots that are measured."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkWorld(World):
    noun, step_noun = "link", "slot"

    layout: Layout
    site: Site
    """The site at the start of the run."""
    channel: settings.ChannelSettings
    traffic: settings.TrafficSettings
    timing: settings.TimingSettings
    macs: Sequence[dict[str, Setting]]
    """For each link, what its agent is told to run. The emulator never looks inside."""
    faults: Sequence[Fault] = ()
    radio: settings.RadioSettings | None = None
    arrivals: ListedArrivals | None = None
    enters_s: Mapping[int, float] = field(default_factory=dict)
    """For the links that a motion file does not have from the start, when it first has them."""

    @cached_property
    def links(self) -> int:
        return len(self.layout.ids)

    @property
    def needed_features(self) -> dict[str, str]:
        tells_of_changes = self.tells and not self.site.is_static
        needs = [
            (tells_of_changes, CHANGING_SITE, "this site changes during the run"),
            (self.channel.control == "faded", FADED_CONTROL, "channel.control is 'faded'"),
            (not self.tells, NO_KNOWLEDGE, "channel.knowledge is 'none'"),
        ]
        return {feature: why for needed, feature, why in needs if needed}

    @property
    def deadline_ms(self) -> float | None:
        return self.timing.slot_ms if self.timing.mode == "realtime" else None

    @cached_property
    def tells(self) -> bool:
        """Whether agents are told anything of other links."""
        return self.channel.knowledge != "none"

    @property
    def measures_power(self) -> bool:
        """Whether powers come even to agents that do not ask for them."""
        return self.channel.control == "faded" or not self.tells

    @property
    def meters_energy(self) -> bool:
        return bool(self.radio and self.radio.bit_rate)

    @property
    def busy_level(self) -> float:
        """The CCA threshold. With no radio, it is the power from the close-in radius or more."""
        budget = self.site.budget
        if self.radio:
            return budget.gain_of(self.radio.busy_dbm)
        above_noise = budget.noise * 10 ** (BUSY_OVER_NOISE_DB / 10)
        return float(max(budget.reach**-budget.exponent, above_noise))

    def slot_s(self, mini_slots: int) -> float:
        """A slot's length in the site's time."""
        airtime = Airtime.of(self.radio, mini_slots)
        return sum(airtime) / 1e6 if airtime else self.timing.slot_ms / 1000

    def timed(self, slot_s: float) -> "LinkWorld":
        """This world, with packets per second turned into a rate for slots of this length."""
        traffic = self.traffic
        if traffic.packets_per_s is None or not traffic.has_rate:
            return self
        rates = np.multiply(traffic.packets_per_s, slot_s)
        if rates.max() > traffic.highest_rate * (1 + 1e-9):
            raise InputError(
                f"traffic.packets_per_s = {np.max(traffic.packets_per_s):g}: {traffic.model} "
                f"traffic offers at most {traffic.highest_rate / slot_s:.4g} per second in slots "
                f"of {1000 * slot_s:g} ms"
            )
        keys = {"rate": np.minimum(rates, traffic.highest_rate).tolist(), "packets_per_s": None}
        return replace(self, traffic=traffic.model_copy(update=keys))

    @cached_property
    def rates(self) -> Floats:
        """Each link's packets per slot. Until the world is `timed`, slots have no mini-slots."""
        if self.arrivals:
            return self.arrivals.rates
        if self.traffic.kept_queue:  # each link would take every slot
            return np.ones(self.links)
        if self.traffic.packets_per_s is not None:
            return self.timed(self.slot_s(0)).rates
        return np.broadcast_to(np.array(self.traffic.rate, np.float64), self.links).copy()
