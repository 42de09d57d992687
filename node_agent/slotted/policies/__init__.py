"""The built-in MACs, each described here and nowhere else. They use only the public interface."""

from node_agent.slotted.policies.aloha import Aloha
from node_agent.slotted.policies.greedy import Greedy
from node_agent.slotted.policies.q_csma import QCsma
from node_agent.slotted.policies.sensing import Sensing
from node_agent.slotted.policies.spatial_csma import SpatialCsma
from node_agent.slotted.policy import Description

DESCRIPTIONS = {
    "spatial-csma": Description(
        SpatialCsma,
        keys=("updates", "weight", "window", "access", "activation_cost"),
        needs="its neighbours' distances, discovery and asks",
        kernel_twin="spatial_csma",
        c_file="spatial_csma.c",
    ),
    "q-csma": Description(
        QCsma,
        keys=("updates", "weight", "window"),
        needs="neighbour discovery",
        kernel_twin="q_csma",
    ),
    "aloha": Description(Aloha, keys=("access",), kernel_twin="aloha", c_file="aloha.c"),
    "greedy": Description(
        Greedy, frame_bytes=4, needs="its neighbours' distances", kernel_twin="greedy"
    ),
    "sensing": Description(
        Sensing, params=("mini_slots",), frame_bytes=4, kernel_twin="sensing", c_file="sensing.c"
    ),
}
BUILT_IN = {name: mac.policy for name, mac in DESCRIPTIONS.items()}
