"""The built-in policies. They use the public policy interface and nothing more."""

from node_agent.slotted.policies.aloha import Aloha
from node_agent.slotted.policies.greedy import Greedy
from node_agent.slotted.policies.q_csma import QCsma
from node_agent.slotted.policies.sensing import Sensing
from node_agent.slotted.policies.spatial_csma import SpatialCsma
from node_agent.slotted.policy import Policy

BUILT_IN: dict[str, type[Policy]] = {
    "spatial-csma": SpatialCsma,
    "q-csma": QCsma,
    "aloha": Aloha,
    "greedy": Greedy,
    "sensing": Sensing,
}
