"""What a node's program and its interface share."""

from dataclasses import dataclass, field

from air_interface.nodes.calls import Assess, Send
from air_interface.nodes.messages import Received
from node_agent.nodes.pending_calls import PendingCalls
from node_agent.nodes.tasks import Tasks


@dataclass(slots=True)
class NodeState:
    now: int = 0
    calls: PendingCalls = field(default_factory=PendingCalls)
    tasks: Tasks = field(default_factory=Tasks)
    radio_task: Send | Assess | None = None
    frame: Received | None = None
    """The latest."""
