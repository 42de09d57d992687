"""Test a MAC, a routing or firmware of nodes on the real air, step by step."""

from spatial_csma.nodes.network import Network

__all__ = ["Network"]
