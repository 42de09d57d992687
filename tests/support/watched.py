"""A run as the live page sees it, with no server between."""

from pathlib import Path

from channel_emulator.lockstep.core import drive
from channel_emulator.slotted.core import SlotEmulator
from spatial_csma.live.session import LiveSession
from spatial_csma.runtimes.local_agents import LocalAgents
from tests.support.simulation import scenario_of


class Watched:
    def __init__(self, scenario):
        self.session, self.emulator = (
            LiveSession(scenario, scenario.air.live_view(scenario), paused=False),
            SlotEmulator(scenario.world),
        )
        self.session.view.attach(self.emulator, None)
        self.layout = self.session.layout
        self._deliver = LocalAgents(scenario).deliver
        drive(self.emulator.start(), self._deliver)

    def step(self, slots, *actions):
        self.session.actions.extend(actions)
        self.session.apply_actions()
        for _ in range(slots):
            drive(self.emulator.step(), self._deliver)
        return self.session.state()


def measured(**overrides):
    Path("levels.csv").write_text("src,dst,rssi\na,A,-50\nb,B,-55\nc,C,-60\nb,A,-80\n")
    return scenario_of(channel__measurements="levels.csv", **overrides)
