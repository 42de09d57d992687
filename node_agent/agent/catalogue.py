from node_agent.catalogue import Catalogue as Catalogue  # MOVED
from node_agent.catalogue import load_policy as load_policy  # MOVED
