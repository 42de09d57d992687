"""What the page shows. The run's thread takes a picture after each step, and never changes it."""

from collections import deque
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from channel_emulator.nodes.core import STEP_US, NodeEmulator
from channel_emulator.nodes.faults.jammer import Jammer
from channel_emulator.nodes.hosts import Host
from channel_emulator.nodes.ledger import Ledger
from channel_emulator.nodes.record import Stretch
from channel_emulator.nodes.transmission import Transmission
from spatial_csma.live.director import Action, Stride
from spatial_csma.live.speedometer import Speedometer
from spatial_csma.live.view import View
from spatial_csma.nodes.live.counts import PacketCounts
from spatial_csma.nodes.live.history import History
from spatial_csma.nodes.live.hops import Hops
from spatial_csma.nodes.live.strides import Strides
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.nodes.steering import Steering, is_aimed

_LINES_KEPT, _MOST_ROWS = 300, 64


class NodeView(View):
    static = Path(__file__).with_name("static")
    actions = (*View.actions, "type", "move")
    _emulator: NodeEmulator

    def __init__(self, scenario: NodeScenario) -> None:
        self._scenario, world = scenario, scenario.world
        self._counts = PacketCounts(world)
        self._speedometer = Speedometer()
        self._history = History(len(world.ids))
        self._hops = Hops(world.radio.payload_bytes, scenario.stack_nodes)
        self._consoles: list[deque[tuple[float, str]]] = [
            deque(maxlen=_LINES_KEPT) for _ in world.ids
        ]
        self._lines = 0
        self._last: tuple[Stretch, list[Transmission]] = Stretch(0, 0), []
        """The last step, and the frames that were on the air at its end."""
        self._first_points = self._points_at(0)
        self._picture: dict[str, Any] = {
            "time_s": 0.0,
            "nodes": ["off"] * len(world.ids),
            "down": {},
            "queues": [0] * len(world.ids),
            "jammed": [],
            "jammers": [],
            "points": None,
            "lines": 0,
            **self._counts.after(Stretch(0, 0), Ledger(len(world.ids))),
        }

    def attach(self, emulator: NodeEmulator) -> None:
        self._emulator, self._steering = emulator, Steering(self._scenario, emulator)
        self._strides, emulator.chips.watcher = Strides(emulator), self._history
        emulator.observers.append(self._observe)

    def carry_out(self, action: Action, member: int, *details: Any) -> NodeScenario:
        node, steering = self._scenario.world.ids[member], self._steering
        if action == "jam":
            steering.jam([node], {})
        else:
            getattr(steering, "type_line" if action == "type" else action)(node, *details)
        return steering.scenario

    def begin_stride(self, stride: Stride) -> None:
        self._strides.begin(stride)

    def continue_stride(self) -> bool:
        return self._strides.go_on()

    def detail(self, name: str, query: Mapping[str, str]) -> dict[str, Any]:
        """The `console` or the `timeline` of some `nodes`, the latter from `start` to `end`."""
        nodes = _numbers(query, "nodes")
        if len(nodes) > _MOST_ROWS or max(nodes) >= len(self._consoles):
            raise InputError(f"nodes: at most {_MOST_ROWS} numbers, each of a node")
        if name == "console":
            return {"lines": list(self._consoles[nodes[0]])}
        if name != "timeline":
            return super().detail(name, query)
        stretch, on_air = self._last
        start, end = _numbers(query, "start")[0], min(_numbers(query, "end")[0], stretch.end)
        return {"rows": [self._history.row(node, start, end, on_air) for node in nodes]}

    def layout(self) -> dict[str, Any]:
        scenario, settings = self._scenario, self._scenario.settings
        return {
            "scenario": scenario.name,
            "policy": scenario.policy_names,
            "routing": scenario.routing_names,
            "duration_s": settings.duration_s,
            "warm_up_s": scenario.world.warm_up_us / 1e6,
            "step_s": STEP_US / 1e6,
            "realtime": settings.timing.mode == "realtime",
            "ids": scenario.world.ids,
            "sink": scenario.world.sink,
            "is_map": self._first_points is not None,
            "points": self._first_points or self._points_by_coupling,
            "unit": "m",
            "has_packets": scenario.world.arrivals is not None
            or any(to is not None for to in scenario.world.destinations),
        }

    def state(self, with_timeline: bool) -> dict[str, Any]:
        picture = self._picture
        return (
            picture
            | self._hops.figures(self._last[0].frames + self._last[1])
            | {"rate": self._speedometer.read(picture["time_s"])}
        )

    def _observe(self, stretch: Stretch) -> None:
        emulator, hosts = self._emulator, self._emulator.hosts
        faults = emulator.faults.at(stretch.end - 1)
        moves = emulator.world.paths.changes_until_s > 0
        self._history.add(stretch)
        self._hops.add(stretch)
        for time, node, text in stretch.lines:
            self._consoles[node].append((time / 1e6, text))
        self._lines += len(stretch.lines)
        self._last = stretch, [radio.on_air for radio in emulator.chips.radios if radio.on_air]
        self._picture = {
            "lines": self._lines,
            "time_s": stretch.end / 1e6,
            "nodes": _conditions(hosts.all, stretch),
            "down": {n: host.state.name.lower() for n, host in enumerate(hosts.all) if host.state},
            "queues": [held.count for held in hosts.ledger.held],
            "jammed": sorted({n for f, scope in faults if is_aimed(f) for n in scope.members}),
            "jammers": [f.position[:2] for f, _ in faults if isinstance(f, Jammer) and f.position],
            "points": self._points_at(stretch.end) if moves else None,
            **self._counts.after(stretch, hosts.ledger),
        }

    @cached_property
    def _points_by_coupling(self) -> list[list[float]]:
        from spatial_csma.nodes.resolved import points_of

        points: list[list[float]] = points_of(self._scenario.world).tolist()
        return points

    def _points_at(self, time: int) -> list[list[float]] | None:
        positions = self._scenario.world.paths.positions_at(time / 1e6)
        return None if positions is None else positions[:, :2].tolist()


def _numbers(query: Mapping[str, str], key: str) -> list[int]:
    words = query.get(key, "").split(",")
    if not all(word.isascii() and word.isdigit() and len(word) < 17 for word in words):
        raise InputError(f"{key}: expected whole numbers, separated by commas")
    return list(map(int, words))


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
