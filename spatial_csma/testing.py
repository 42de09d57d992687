"""Test a MAC or a routing of nodes on the real air, in memory."""

from spatial_csma.nodes.network import Network

__all__ = ["Network"]
