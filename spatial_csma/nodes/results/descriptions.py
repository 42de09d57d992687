"""Parts of a summary of nodes in words, which the terminal and the report share."""

from typing import NamedTuple

from air_interface.wording import counted
from spatial_csma.nodes.results.summary import NodeSummary, lost_frames

_CAUSES = {
    "too-weak": "too weak",
    "fault": "a fault",
    "not-taken": "sent, but kept by no node",
    "discarded": "discarded by the program",
}


class Loss(NamedTuple):
    cause: str
    """In words."""
    amount: int
    node: str
    """The node with the most of these losses."""
    there: int
    """How many that node had."""

    def describe(self, preposition: str) -> str:
        where = f"{preposition} node {self.node}"
        if self.amount > 1:
            where = f"all {where}" if self.there == self.amount else f"most {where}: {self.there:,}"
        return f"{self.amount:,} {self.cause} ({where})"


def losses(summary: NodeSummary) -> dict[str, list[Loss]]:
    """A packet counts at the node that lost it, and a frame or an ACK at its sender."""
    nodes = summary.per_node

    def by_cause(totals: dict[str, int], by_node: list[dict[str, int]]) -> list[Loss]:
        found = []
        for cause, amount in totals.items():
            counts = [own.get(cause, 0) for own in by_node]
            most = max(counts)
            found.append(Loss(describe_cause(cause), amount, nodes[counts.index(most)].id, most))
        return found

    return {
        "Packets": by_cause(summary.dropped, [node.dropped_here for node in nodes]),
        "Frames": by_cause(lost_frames(summary.frames), [node.frames for node in nodes]),
        "ACKs": by_cause(lost_frames(summary.acks), [node.acks for node in nodes]),
    }


def describe_cause(cause: str) -> str:
    return _CAUSES.get(cause, cause.replace("-", " "))


def describe_routes(summary: NodeSummary) -> str:
    told = summary.routes_told
    return f"told by the testbed ({told}), at no cost in frames" if told else ""


def describe_own_packets(summary: NodeSummary) -> str:
    if not (count := summary.firmware_nodes):
        return ""
    which = "" if count == summary.nodes else f" ({counted(count, 'node')})"
    return f"packets that firmware makes{which} are not followed; see serial.log and the frames"


def describe_expectations(summary: NodeSummary) -> str:
    results = [each.met for each in summary.expectations]
    words = {True: "met", False: "NOT met", None: "not judged"}
    return ", ".join(f"{results.count(met)} {words[met]}" for met in words if met in results)


def describe_worst(summary: NodeSummary) -> str:
    node = summary.worst_first()[0]
    if not node.generated:
        return ""
    words = f"node {node.id} delivered {node.delivered:,} of {node.generated:,}"
    if node.delay_ms.mean is not None:
        words += f", in a mean of {node.delay_ms.mean:,.1f} ms"
    if node.commonest_loss:
        words += f"; its commonest loss: {describe_cause(node.commonest_loss)}"
    return words
