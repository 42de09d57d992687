"""Users' policies that derive from a built-in one import it from here."""

import sys

from node_agent.slotted import policies

for _name in [name for name in sys.modules if name.startswith(policies.__name__)]:
    sys.modules[_name.replace(".slotted", "")] = sys.modules[_name]
