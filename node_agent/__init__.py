"""The process of one link or node. The names here are the interface of a link's policy."""

from air_interface.slotted.control import Heard, Question
from node_agent.slotted.policy import Policy
from node_agent.slotted.radio import Radio

__all__ = ["Heard", "Policy", "Question", "Radio"]
