"""The airs that an agent can join. Its greeting tells it which one it has."""

from functools import reduce
from operator import or_

from air_interface.codec import MessageSet
from node_agent.nodes.air import NODE_AIR
from node_agent.slotted.air import SLOTTED

AIRS = (SLOTTED, NODE_AIR)

BY_GREETING = {air.greeting: air for air in AIRS}
MESSAGES: MessageSet = reduce(or_, (air.messages for air in AIRS))
FEATURES = tuple(feature for air in AIRS for feature in air.features)
