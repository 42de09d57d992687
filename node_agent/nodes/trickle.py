"""A timer for beacons and advertisements, like Trickle (RFC 6206) without its suppression."""

from node_agent.nodes.node import Node


class TrickleTimer:
    def __init__(self, node: Node, shortest_us: float, longest_us: float) -> None:
        self._node, self._shortest_us, self._longest_us = node, shortest_us, longest_us
        self._gap_us = shortest_us
        self.due = node.now + node.randrange(int(shortest_us))

    def reset(self) -> None:
        """Something has changed, so go back to the shortest interval."""
        self._gap_us = self._shortest_us
        if self.due > self._node.now + self._gap_us:
            self.due = self._node.now + int(self._gap_us * self._node.random())

    def fired(self) -> None:
        """A frame has been sent, so double the interval."""
        self._gap_us = min(2 * self._gap_us, self._longest_us)
        self.due = self._node.now + int(self._gap_us * (0.75 + self._node.random() / 2))
