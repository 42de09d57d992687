"""One node: its MAC, its routing and its packets. The names here are their interface."""

from air_interface.nodes.calls import Windows
from air_interface.nodes.frames import BROADCAST, DataFrame, data_frame, read_data_frame
from air_interface.nodes.messages import Assessed, Received, Receiving, Sent
from node_agent.nodes.node import Node
from node_agent.nodes.packets import Packet
from node_agent.nodes.plugins import Mac, Routing

__all__ = [
    "BROADCAST",
    "Assessed",
    "DataFrame",
    "Mac",
    "Node",
    "Packet",
    "Received",
    "Receiving",
    "Routing",
    "Sent",
    "Windows",
    "data_frame",
    "read_data_frame",
]
