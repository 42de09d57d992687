"""The built-in policies. They use the public policy interface and nothing more."""

from node_agent.policies.aloha import Aloha
from node_agent.policies.greedy import Greedy
from node_agent.policies.q_csma import QCsma
from node_agent.policies.sensing import Sensing
from node_agent.policies.spatial_csma import SpatialCsma
from node_agent.policy import Policy

BUILT_IN: dict[str, type[Policy]] = {
    "spatial-csma": SpatialCsma,
    "q-csma": QCsma,
    "aloha": Aloha,
    "greedy": Greedy,
    "sensing": Sensing,
}
