"""OTNS's view of a Network: numbered nodes, commands that take no time, and a planned future."""

import heapq
import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from air_interface.errors import InputError
from spatial_csma.otns.node_types import START, Place
from spatial_csma.otns.reports import NodeReports, Reports
from spatial_csma.testing import Network

UNITS_IN_A_METRE = 10
_PROMPTS = re.compile(r"^(> )+")
_VERDICT = re.compile(r"\s*(Done$|Error \d+: )")
_LONGEST_LINE = 639
_REBOOTING = ("crash", "leave")
_SILENCING = (*_REBOOTING, "freeze", "late-join")


class NodeError(InputError):
    """A node's own `Error 7: InvalidArgs`."""


@dataclass
class Node:
    number: int
    id: str
    type: str
    version: str
    executable: Path
    place: Place
    radio_range: int
    reports: NodeReports = field(default_factory=NodeReports)
    inputs: dict[str, int] = field(default_factory=dict)
    radio_fault: Any = None
    failure_cycle: object = None
    """It stands for the latest `radio` command, so that what an earlier one planned is dropped."""
    groups: list[str] | None = None
    """The multicast groups that `send` made it join, once `send` has opened its sockets."""


class Simulation:
    def __init__(
        self, network: Network, show: Callable[[Node, str], None], log: Callable[[str], None]
    ) -> None:
        """`show` gets the lines that answer no command, and `log` the logs of watched nodes."""
        self.network, self._show, self._log = network, show, log
        self.reports = Reports()
        self.nodes: dict[int, Node] = {}
        self._by_id: dict[str, Node] = {}
        self._planned: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._silences = [fault for fault in network.settings.fault if fault.kind in _SILENCING]
        for fault in self._silences:
            if fault.kind in _REBOOTING:
                self.plan(fault.span[0], partial(self._lose, fault))

    def node(self, number: int) -> Node:
        if number not in self.nodes:
            raise InputError(f"node {number} not found")
        return self.nodes[number]

    def id_of(self, number: int) -> str:
        """On a measured site, a node is the one with its number as the id, or else the nth."""
        ids = self.network.site_nodes
        if all(each.isdecimal() for each in ids):
            return str(number)
        if number > len(ids):
            raise InputError(f"the site has {len(ids)} nodes, so there is no node {number}")
        return ids[number - 1]

    def add(self, node: Node, keep_flash: bool) -> None:
        self._await_console(node)
        keys = {"firmware": str(node.executable), "params": {"id": node.number}}
        if self.network.site_nodes:
            self.network.add(node.id, keep_flash=keep_flash, **keys)
        else:
            reach = {"radio_range": node.radio_range / UNITS_IN_A_METRE}
            self.network.add(node.id, *metres(node.place), keep_flash=keep_flash, **keys, **reach)
        self.nodes[node.number] = self._by_id[node.id] = node
        self.reports.counters["TopologyChanges"] += 1
        self._collect()

    def remove(self, node: Node) -> None:
        self.switch_radio(node, on=True)
        self.network.remove(node.id)
        node.failure_cycle = None
        del self.nodes[node.number], self._by_id[node.id]
        self.reports.counters["TopologyChanges"] += 1

    def switch_radio(self, node: Node, on: bool) -> None:
        if on and node.radio_fault:
            self.network.end_fault(node.radio_fault)
            node.radio_fault = None
        elif not on and not node.radio_fault:
            cut = {"nodes": [node.id], "interference": False}
            node.radio_fault = self.network.begin_fault("partition", **cut)

    def set(self, node: Node, name: str, value: int) -> None:
        self._await_console(node)
        self.network.set(node.id, name, value)
        node.inputs[name] = value
        self._collect()

    def start(self, node: Node, line: str) -> tuple[list[str], bool]:
        """What the node answers to the line at once, and whether that ends with Done."""
        if len(line.encode()) > _LONGEST_LINE:  # or it would end the run
            raise InputError(f"a node's console takes {_LONGEST_LINE} bytes a line")
        self._await_console(node)
        self.network.type(node.id, line)
        answer = self._collect(answering=node)[1:]  # the first line is the echo
        end = next((at for at, text in enumerate(answer) if _VERDICT.match(text)), len(answer))
        for text in answer[end + 1 :]:
            self._show(node, text)
        if end < len(answer) and answer[end].strip() != "Done":
            raise NodeError(answer[end].strip())
        return answer[:end], end < len(answer)

    def ask(self, node: Node, line: str) -> list[str]:
        answer, is_done = self.start(node, line)
        if not is_done:
            raise InputError(f"node {node.number} is busy, and did not end {line!r} with Done")
        return answer

    def plan(self, time_us: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._planned, (time_us, next(self._order), action))

    def run_to(self, end_us: int) -> None:
        while self._planned and self._planned[0][0] <= end_us:
            time_us, _, action = heapq.heappop(self._planned)
            self._run_to(time_us)
            action()
        self._run_to(end_us)

    def _run_to(self, end_us: int) -> None:
        if end_us > self.network.time_us:
            self.network.run((end_us - self.network.time_us) / 1e6)
            self._collect()

    def _collect(self, answering: Node | None = None) -> list[str]:
        answer = []
        for printed in self.network.lines(0):
            text = _PROMPTS.sub("", printed.line).rstrip()
            if answering and printed.node == answering.id:
                answer.append(text)
            elif node := self._by_id.get(printed.node):
                self._show(node, text)
        for time_s, sender, name, value in self.network.statuses():
            if (node := self._by_id.get(sender)) and name == "log":
                self._log(f"{time_s:.6f} Node<{node.number}> {value}")
            elif node and not name.startswith("rfsim."):
                self.reports.take(round(time_s * 1e6), node.number, node.reports, name, value)
        return answer

    def _silent_until(self, node: Node) -> int | None:
        """When the node can next answer, or None if it never will."""
        time: int | None = self.network.time_us
        for start, end in sorted(
            (fault.span for fault in self._silences if node.id in map(str, fault.nodes or ())),
            key=lambda span: span[0],
        ):
            if time is not None and start <= time:
                time = end and max(time, end)
        return time

    def _await_console(self, node: Node) -> None:
        """A script knows nothing of the scenario's faults, so time passes until one has ended."""
        if (time := self._silent_until(node)) is None:
            raise InputError(f"node {node.number} is down for good, by a fault of the scenario")
        if time > self.network.time_us:
            self.run_to(time)

    def _lose(self, fault: Any) -> None:
        for node in filter(None, (self._by_id.get(str(each)) for each in fault.nodes)):
            if (time := self._silent_until(node)) is not None:
                self.plan(time, partial(self._revive, node, node.reports.role != "disabled"))
            node.reports.role, node.reports.partition, node.groups = "disabled", 0, None

    def _revive(self, node: Node, was_started: bool) -> None:
        """OpenThread's shell boots with Thread stopped, where a product would start it again."""
        if self.nodes.get(node.number) is node:
            for name, value in node.inputs.items():
                self.set(node, name, value)
            for line in START if was_started else ():
                self.ask(node, line)


def metres(place: Place) -> list[float]:
    return [each / UNITS_IN_A_METRE for each in place]
