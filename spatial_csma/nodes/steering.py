"""Acts on a run in progress, and adds each action to its scenario, so that the run repeats."""

from collections.abc import Mapping, Sequence, Set
from typing import Any

from air_interface.errors import InputError
from channel_emulator.nodes.core import STEP_US, NodeEmulator
from channel_emulator.nodes.faults.base import NodeFault, NodeScope
from channel_emulator.nodes.faults.kinds import Crash, Jammer
from channel_emulator.nodes.world import TypedLine
from spatial_csma.nodes.scenario.model import NodeScenario
from spatial_csma.nodes.scenario.schema import Move, NodeId, Typed
from spatial_csma.scenario.keys import normalise, validate
from spatial_csma.scenario.schema import AnyTable


class Steering:
    """Call its methods between two steps. Each action takes effect from the next step."""

    def __init__(self, scenario: NodeScenario, emulator: NodeEmulator) -> None:
        self._original, self._world, self._emulator = scenario, scenario.world, emulator
        self._typed, self._moves = list(scenario.settings.serial), list(scenario.settings.move)

    @property
    def scenario(self) -> NodeScenario:
        amended = self._original.with_faults(self._emulator.faults.faults)
        return amended.with_keys(serial=list(self._typed), move=list(self._moves))

    def ended(self) -> NodeScenario:
        """The scenario, cut to the time that has run. Its [[expect]] tables keep their times."""
        settings, now_s = self._original.settings, self._emulator.position
        if now_s >= settings.duration_s:
            return self.scenario
        keys = {"duration_s": now_s, "expect": settings.expecting_by_its_end()}
        too_long = {"warm_up_s": None} if (settings.warm_up_s or 0) >= now_s else {}
        return self.scenario.with_keys(**keys, **too_long)

    def type_line(self, node: NodeId, line: str) -> None:
        """A line for a node that is restarting waits until the node is up."""
        now, number = self._emulator.now, self._number(node)
        for crash, _ in self._in_force(Crash, node):
            if (end := crash.span[1]) is None or end > self._emulator.now + STEP_US:
                raise InputError(f"{self._world.named(number)} is down, so it has no console")
            now = max(now, end)
        self._typed.append(_table(Typed, {"node": str(node), "at_s": now / 1e6, "line": line}))
        self._emulator.hosts.plan_line(TypedLine(now, number, line))

    def move(self, node: NodeId, position: Sequence[float]) -> None:
        # The gains of frames that are about to start are fixed already, so the move waits for them.
        lookaheads = (radio.lookahead_us for radio in self._emulator.hardware.radios)
        time = self._emulator.now + max(self._world.transceiver.turnaround_us, *lookaheads)
        move = _table(Move, {"node": str(node), "at_s": time / 1e6, "position": position})
        self._original.deployment.move(move, "move")
        self._moves.append(move)

    def crash(self, node: NodeId) -> None:
        if not any(fault.until_s is None for fault, _ in self._in_force(Crash, node)):
            self._add(Crash(nodes=[str(node)], at_s=self._now / 1e6))

    def restart(self, node: NodeId) -> None:
        if not (crashes := self._in_force(Crash, node)):
            until_s = (self._emulator.now + STEP_US) / 1e6
            self._add(Crash(nodes=[str(node)], at_s=self._now / 1e6, until_s=until_s))
        for fault, scope in crashes:
            self._release(fault, scope, {self._number(node)})

    def jam(self, nodes: Sequence[NodeId], keys: Mapping[str, Any]) -> None:
        names = [self._world.ids[self._number(node)] for node in nodes] or None
        jammer = _table(Jammer, {**keys, "nodes": names, "at_s": self._now / 1e6})
        if jammer.position and self._world.paths.positions_at(0) is None:
            raise InputError("position: this site has no map; name the jammed nodes instead")
        if jammer.until_s is not None and jammer.until_s <= jammer.at_s:
            raise InputError(f"until_s = {jammer.until_s:g}: must be after {jammer.at_s:g} s")
        same = (fault for fault, _ in self._emulator.faults.at(self._now))
        if all(fault.model_copy(update={"at_s": jammer.at_s}) != jammer for fault in same):
            self._add(jammer)

    def unjam(self, node: NodeId | None = None) -> None:
        """End every jammer, or free this node from those that are aimed at it."""
        for fault, scope in self._in_force(Jammer, node):
            if node is None:
                self._release(fault, scope, scope.members)
            elif is_aimed(fault):
                self._release(fault, scope, {self._number(node)})

    @property
    def _now(self) -> int:
        """Never 0: nodes have booted by now, which a replay with a fault at 0 would prevent."""
        return max(self._emulator.now, 1)

    def _number(self, node: NodeId) -> int:
        return self._world.number_of(str(node), "the network")

    def _in_force(
        self, kind: type[NodeFault], node: NodeId | None
    ) -> list[tuple[NodeFault, NodeScope]]:
        return [
            (fault, scope)
            for fault, scope in self._emulator.faults.at(self._now)
            if isinstance(fault, kind) and (node is None or self._number(node) in scope.members)
        ]

    def _add(self, fault: NodeFault) -> None:
        self._emulator.faults.add(fault)
        self._emulator.reschedule()

    def _release(self, fault: NodeFault, scope: NodeScope, freed: Set[int]) -> None:
        """End the fault for these nodes. For its others it goes on."""
        emulator, (start, planned_end) = self._emulator, fault.span
        end = max(self._now, start + 1)
        emulator.faults.replace(fault, fault.model_copy(update={"until_s": end / 1e6}))
        others = [emulator.world.ids[other] for other in sorted(scope.members - freed)]
        if others and end != planned_end:
            emulator.faults.add(fault.model_copy(update={"nodes": others, "at_s": end / 1e6}))
        emulator.reschedule()


def is_aimed(fault: NodeFault) -> bool:
    """Whether it is a jammer with no position, whose power arrives at its nodes alone."""
    return isinstance(fault, Jammer) and fault.position is None


def _table(schema: type[AnyTable], keys: Mapping[str, Any]) -> AnyTable:
    return validate(normalise(keys, schema), schema)
