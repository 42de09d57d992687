"""What a node's program and its interface share."""

from dataclasses import dataclass, field

from air_interface.nodes.calls import Assess, Call, Send
from air_interface.nodes.messages import Received
from node_agent.nodes.tasks import Tasks


@dataclass(slots=True)
class NodeState:
    now: int = 0
    calls: list[Call] = field(default_factory=list)
    tasks: Tasks = field(default_factory=Tasks)
    radio_task: Send | Assess | None = None
    frame: Received | None = None
    """The latest."""
    printed: tuple[int, int] = (0, 0)
    """The latest time at which it printed, and how many bytes."""
