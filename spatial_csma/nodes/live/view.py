"""What the page shows. The run's thread takes a picture after each step, and never changes it."""

from pathlib import Path
from typing import Any

from channel_emulator.nodes.core import STEP_US, NodeEmulator
from channel_emulator.nodes.faults.jammer import Jammer
from channel_emulator.nodes.hosts import Host
from channel_emulator.nodes.ledger import Ledger
from channel_emulator.nodes.record import Stretch
from spatial_csma.live.director import Action
from spatial_csma.live.speedometer import Speedometer
from spatial_csma.nodes.live.counts import PacketCounts
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.nodes.steering import Steering, is_aimed


class NodeView:
    static = Path(__file__).with_name("static")
    _emulator: NodeEmulator

    def __init__(self, scenario: NodeScenario) -> None:
        self._scenario, world = scenario, scenario.world
        self._counts = PacketCounts(world)
        self._speedometer = Speedometer()
        self._first_points = self._points_at(0)
        self._picture: dict[str, Any] = {
            "time_s": 0.0,
            "nodes": ["off"] * len(world.ids),
            "down": {},
            "queues": [0] * len(world.ids),
            "jammed": [],
            "jammers": [],
            "points": None,
            **self._counts.after(Stretch(0, 0), Ledger(len(world.ids))),
        }

    def attach(self, emulator: NodeEmulator) -> None:
        self._emulator, self._steering = emulator, Steering(self._scenario, emulator)
        emulator.observers.append(self._observe)

    def carry_out(self, action: Action, member: int) -> NodeScenario:
        node, steering = self._scenario.world.ids[member], self._steering
        if action == "jam":
            steering.jam([node], {})
        else:
            getattr(steering, action)(node)
        return steering.scenario

    def layout(self) -> dict[str, Any]:
        scenario, settings = self._scenario, self._scenario.settings
        return {
            "scenario": scenario.name,
            "policy": scenario.policy_names,
            "routing": scenario.routing_names,
            "duration_s": settings.duration_s,
            "warm_up_s": settings.warm_up_s,
            "step_s": STEP_US / 1e6,
            "realtime": settings.timing.mode == "realtime",
            "ids": scenario.world.ids,
            "sink": scenario.world.sink,
            "is_map": self._first_points is not None,
            "points": self._first_points,
            "unit": "m",
        }

    def state(self, with_timeline: bool) -> dict[str, Any]:
        picture = self._picture
        return picture | {"rate": self._speedometer.read(picture["time_s"])}

    def _observe(self, stretch: Stretch) -> None:
        emulator, hosts = self._emulator, self._emulator.hosts
        faults = emulator.faults.at(stretch.end - 1)
        moves = emulator.world.paths.changes_until_s > 0
        self._picture = {
            "time_s": stretch.end / 1e6,
            "nodes": _conditions(hosts.all, stretch),
            "down": {n: host.state.name.lower() for n, host in enumerate(hosts.all) if host.state},
            "queues": list(map(len, hosts.ledger.held)),
            "jammed": sorted({n for f, scope in faults if is_aimed(f) for n in scope.members}),
            "jammers": [f.position[:2] for f, _ in faults if isinstance(f, Jammer) and f.position],
            "points": self._points_at(stretch.end) if moves else None,
            **self._counts.after(stretch, hosts.ledger),
        }

    def _points_at(self, time: int) -> list[list[float]] | None:
        positions = self._scenario.world.paths.positions_at(time / 1e6)
        return None if positions is None else positions[:, :2].tolist()


def _conditions(hosts: list[Host], stretch: Stretch) -> list[str]:
    """What each node sent in the step, ACKs apart, or else what its radio does."""
    sent = {frame.sender: "sent" for frame in stretch.frames if frame.acknowledges is None}
    for frame in stretch.frames:
        if frame.acknowledges is None and frame.fate not in (None, "received"):
            sent[frame.sender] = "missed"
    return [
        "down" if host.state else sent.get(node) or _idle_condition(host, stretch.end)
        for node, host in enumerate(hosts)
    ]


def _idle_condition(host: Host, now: int) -> str:
    if (frame := host.radio.on_air) and frame.acknowledges is None:
        return "sent"
    return "off" if host.radio.channel_at(now) is None else "listening"
