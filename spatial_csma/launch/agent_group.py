from spatial_csma.launch.agents import run_agents as run_agents  # MOVED  # noqa
