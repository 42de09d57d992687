from node_agent.slotted.radio import success_factor as success_factor  # MOVED  # noqa
