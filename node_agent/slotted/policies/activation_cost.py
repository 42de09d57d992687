from air_interface.slotted.messages import ACTIVATION_COST as ACTIVATION_COST  # MOVED  # noqa
from node_agent.slotted.policies.spatial_csma import activation_cost as activation_cost  # MOVED  # noqa
