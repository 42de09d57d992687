from spatial_csma.launch.agents import agent_arguments as agent_arguments  # MOVED  # noqa
from spatial_csma.launch.agents import agent_environment as agent_environment  # MOVED  # noqa
