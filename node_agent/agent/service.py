from node_agent.service import run_agent as run_agent  # MOVED  # noqa
