from node_agent.slotted.policy import Description as Description  # MOVED  # noqa
