"""The built-in MACs of nodes. A new one is a file, and an entry here."""

from node_agent.nodes.macs.aloha import Aloha
from node_agent.nodes.macs.csma_ca import CsmaCa
from node_agent.nodes.macs.learning import Learning
from node_agent.nodes.macs.spatial_csma import SpatialCsma
from node_agent.nodes.macs.tsch import Tsch
from node_agent.nodes.node import Mac

MACS: dict[str, type[Mac]] = {
    "csma-ca": CsmaCa,
    "aloha": Aloha,
    "tsch": Tsch,
    "spatial-csma": SpatialCsma,
    "learning": Learning,
}
