"""A click on a node becomes an ordinary scheduled fault, so the stored scenario repeats it."""

from channel_emulator.nodes.core import STEP_US, NodeEmulator
from channel_emulator.nodes.faults.absence import Crash
from channel_emulator.nodes.faults.base import NodeFault, NodeScope
from channel_emulator.nodes.faults.jammer import Jammer
from spatial_csma.live.director import Action


def carry_out(action: Action, node: int, emulator: NodeEmulator) -> None:
    """Change the schedule from the next step on."""
    # At time 0 the node has booted already, which under a fault at 0 it never would have.
    now, schedule = max(emulator.now, 1), emulator.faults
    own = [(fault, scope) for fault, scope in schedule.at(now) if node in scope.members]
    if action in ("crash", "restart"):
        standing = [each for each in own if isinstance(each[0], Crash)]
    else:
        standing = [each for each in own if is_aimed(each[0])]
    nodes: list[str | int] = [emulator.world.ids[node]]
    if action in ("crash", "jam"):
        if not any(fault.until_s is None for fault, _ in standing):
            schedule.add((Crash if action == "crash" else Jammer)(nodes=nodes, at_s=now / 1e6))
    elif standing:
        for fault, scope in standing:
            _release(node, fault, scope, now, emulator)
    elif action == "restart":
        schedule.add(Crash(nodes=nodes, at_s=now / 1e6, until_s=(emulator.now + STEP_US) / 1e6))
    emulator.reschedule()


def is_aimed(fault: NodeFault) -> bool:
    """A jammer with no position, whose power arrives at its nodes alone."""
    return isinstance(fault, Jammer) and fault.position is None


def _release(
    node: int, fault: NodeFault, scope: NodeScope, now: int, emulator: NodeEmulator
) -> None:
    """End the fault for this node. For its others it goes on."""
    start, planned_end = fault.span
    end = max(now, start + 1)
    emulator.faults.replace(fault, fault.model_copy(update={"until_s": end / 1e6}))
    others = [emulator.world.ids[other] for other in sorted(scope.members - {node})]
    if others and end != planned_end:
        emulator.faults.add(fault.model_copy(update={"nodes": others, "at_s": end / 1e6}))
