"""The built-in routings. A new one is a file, and an entry here."""

from node_agent.nodes.node import Routing
from node_agent.nodes.routing.backpressure import Backpressure
from node_agent.nodes.routing.collect import Collect
from node_agent.nodes.routing.direct import Direct
from node_agent.nodes.routing.static import Static

ROUTINGS: dict[str, type[Routing]] = {
    "direct": Direct,
    "static": Static,
    "collect": Collect,
    "backpressure": Backpressure,
}
