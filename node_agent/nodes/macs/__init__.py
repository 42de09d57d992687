"""The built-in MACs of nodes. A new one is a file, and an entry here."""

from node_agent.nodes.macs.aloha import Aloha
from node_agent.nodes.macs.csma_ca import CsmaCa
from node_agent.nodes.plugins import Mac

MACS: dict[str, type[Mac]] = {"csma-ca": CsmaCa, "aloha": Aloha}
