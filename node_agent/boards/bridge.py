from node_agent.bridge import SerialBoard as SerialBoard  # MOVED  # noqa
from node_agent.bridge import run_bridge as run_bridge  # MOVED  # noqa
