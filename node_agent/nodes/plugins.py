from node_agent.nodes.node import Plugin as Plugin  # MOVED  # noqa
from node_agent.nodes.node import Mac as Mac  # MOVED  # noqa
from node_agent.nodes.node import Routing as Routing  # MOVED  # noqa
from node_agent.nodes.node import settings_problem as settings_problem  # MOVED  # noqa
