"""One node: its MAC, its routing and its packets. The names here are their interface."""

from air_interface.nodes.calls import Windows
from air_interface.nodes.frames import BROADCAST, DataFrame, data_frame, read_data_frame
from air_interface.nodes.messages import Assessed, Received, Receiving, Sent, Transceiver
from node_agent.nodes.node import Mac, Node, Routing
from node_agent.nodes.packets import HOLD, HOLD_DESTINATION, Packet
from node_agent.nodes.shared_time import SharedTime

__all__ = [
    "BROADCAST",
    "HOLD",
    "HOLD_DESTINATION",
    "Assessed",
    "DataFrame",
    "Mac",
    "Node",
    "Packet",
    "Received",
    "Receiving",
    "Routing",
    "Sent",
    "SharedTime",
    "Transceiver",
    "Windows",
    "data_frame",
    "read_data_frame",
]
