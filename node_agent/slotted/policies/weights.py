"""Users' policies import these from here."""

from node_agent.weights import WEIGHTS, logistic

__all__ = ["WEIGHTS", "logistic"]
