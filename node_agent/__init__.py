"""One link: its queue, its policy and its process. The names here are the policy interface."""

from air_interface.slotted.control import Heard, Question
from node_agent.slotted.policy import Policy
from node_agent.slotted.radio import Radio

__all__ = ["Heard", "Policy", "Question", "Radio"]
