from node_agent.catalogue import Catalogue as Catalogue  # MOVED  # noqa
from node_agent.catalogue import load_policy as load_policy  # MOVED  # noqa
