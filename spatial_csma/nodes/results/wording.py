"""Parts of a summary of nodes in words, for the terminal and for the report."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from air_interface.wording import counted
from spatial_csma.air import Summary

Figures = dict[str, Any]
"""A summary, or one row of its `per_node`."""

HAS_DEADLINE = "has_deadline"
"""The key of a callback under `qemu` that says so."""
PHASES = ("before", "during", "after")
PACKET_LOSSES = {
    "channel-never-clear retries-spent": "The MAC gave up: a busy channel, or no ACK.",
    "queue-full no-route": "A node had no room, or no next hop.",
    "fault": "Its node crashed, left or lost its agent.",
    "discarded": "A program dropped it, or let it go unsent.",
    "not-taken": "It was sent on, and no node kept it. If the frame was lost, it has that fate.",
}
FRAME_FATES = {
    "received": "Its addressee decoded it.",
    "collision": "Another frame on its channel held the receiver, or spoilt it.",
    "too-weak": "It would have been lost alone too.",
    "receiver-busy": "The addressee was sending, or receiving on another channel.",
    "receiver-off": "The addressee was not listening on that channel.",
    "fault": "A fault, such as a crash or a jammer, made the difference.",
    "broadcast unaddressed": "It had no one addressee. The table has null for the second.",
}
_NOT_LOST = ("received", "broadcast", "unaddressed")
_CAUSES = {
    "too-weak": "too weak",
    "fault": "a fault",
    "not-taken": "sent, but kept by no node",
    "discarded": "discarded by the program",
}


class Loss(NamedTuple):
    cause: str
    amount: int
    node: str
    """The node with the most of them."""
    there: int


def plain(cause: str) -> str:
    return _CAUSES.get(cause, cause.replace("-", " "))


def percent(share: float | None) -> float | None:
    return share and 100 * share


def describe_share(share: float | None) -> str:
    """Rounding never makes some into all, or into none."""
    if share is None:
        return "-"
    return ">99.9%" if 0.999 < share < 1 else "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def describe_run(summary: Summary) -> str:
    size = counted(summary["nodes"], "node")
    return f"{summary['policy']} with {summary['routing']} routing on {size}"


def ended_in_warm_up(summary: Summary) -> bool:
    return bool(summary["warm_up_s"] >= summary["duration_s"])


def describe_window(summary: Summary) -> str:
    start, end = summary["warm_up_s"], summary["duration_s"]
    why = ", which the MAC or routing declares for forming" * summary.get("warm_up_declared", 0)
    if ended_in_warm_up(summary):
        return f"nothing: the run ended at {end:g} s, within its warm-up of {start:g} s{why}"
    return f"{start:g} s to {end:g} s, after the warm-up{why}" if start else f"the whole {end:g} s"


def describe_routes(summary: Summary) -> str:
    told = summary["routes_told"]
    return f"told by the testbed ({told}), at no cost in frames" if told else ""


def describe_own_packets(summary: Summary) -> str:
    if not (count := summary["firmware_nodes"]):
        return ""
    which = "" if count == summary["nodes"] else f" ({counted(count, 'node')})"
    return f"packets that firmware makes{which} are not followed; see serial.log and the frames"


def describe_expectations(summary: Summary) -> str:
    results = [each["met"] for each in summary["expectations"]]
    words = {True: "met", False: "NOT met", None: "not judged"}
    return ", ".join(f"{results.count(met)} {words[met]}" for met in words if met in results)


def lost_frames(fates: Mapping[str, int]) -> dict[str, int]:
    return {fate: count for fate, count in fates.items() if fate not in _NOT_LOST}


def losses(summary: Summary, kind: str) -> list[Loss]:
    """Of `packets`, by where they were lost, or of `frames` or `acks`, by who sent them."""
    totals = summary["dropped"] if kind == "packets" else lost_frames(summary[kind])
    key, found = "dropped_here" if kind == "packets" else kind, []
    for cause, count in totals.items():
        counts = {row["id"]: row[key].get(cause, 0) for row in summary["per_node"]}
        node = max(counts, key=counts.__getitem__)
        found.append(Loss(cause, count, node, counts[node]))
    return found


def describe_loss(loss: Loss, place: str) -> str:
    where = f"{place} node {loss.node}"
    if loss.amount > 1:
        where = f"all {where}" if loss.there == loss.amount else f"most {where}: {loss.there:,}"
    return f"{loss.amount:,} {plain(loss.cause)} ({where})"


def worst_first(summary: Summary) -> list[Figures]:
    """By the share of its own packets that a node did not get through, and then by their delay.

    One packet under way at the end is no sign of trouble.
    """

    def rank(row: Figures) -> tuple[float, ...]:
        born, lost = row["generated"], sum(row["dropped"].values())
        if not born:
            return 1, -sum(row["dropped_here"].values()), -sum(lost_frames(row["frames"]).values())
        missing = lost + max(row["queued"] - 1, 0)
        return -missing / born, -missing, -(row["delay_ms"]["mean"] or 0)

    return sorted(summary["per_node"], key=rank)


def describe_worst(summary: Summary) -> str:
    row = worst_first(summary)[0]
    if not row["generated"]:
        return ""
    words = f"node {row['id']} delivered {row['delivered']:,} of {row['generated']:,}"
    if (delay := row["delay_ms"]["mean"]) is not None:
        words += f", in a mean of {delay:,.1f} ms"
    if row["dropped"]:
        words += f"; its commonest loss: {plain(next(iter(row['dropped'])))}"
    return words


def verdict(summary: Summary) -> str:
    expected = describe_expectations(summary)
    return (expected and f"Expectations: {expected}. ") + _traffic_verdict(summary)


def _traffic_verdict(summary: Summary) -> str:
    if ended_in_warm_up(summary):
        return "The run ended within its warm-up, so no packet or frame is counted."
    if not (born := summary["generated"]):
        frames, missed = counted(summary["frames_sent"], "frame"), lost_frames(summary["frames"])
        if own := describe_own_packets(summary):
            return f"The nodes sent {frames}, and lost {sum(missed.values()):,}. The {own}."
        return f"No packet was born; the nodes sent {frames}."
    words = f"{describe_share(summary['delivery_ratio'])} of {counted(born, 'packet')} arrived"
    if summary["delivered"]:
        words += ", 95% of them within {p95:,.1f} ms".format_map(summary["delay_ms"])
    if lost := losses(summary, "packets"):
        total = sum(summary["dropped"].values())
        words += f". Of {total:,} lost, the commonest cause: {describe_loss(lost[0], 'at')}"
    if summary["queued"]:
        words += f". Still under way at the end: {summary['queued']:,}"
    return f"{words}. Worst: {describe_worst(summary)}."


def describe_fault(fault: Figures) -> str:
    nodes = fault["nodes"] or []
    whose = f" of {', '.join(nodes)}" if len(nodes) <= 3 else f" of {len(nodes)} nodes"
    start, end = fault["start_s"], fault["end_s"]
    when = f"from {start:g} s" if end is None else f"{start:g} to {end:g} s"
    return f"{fault['kind']}{whose if nodes else ''}, {when}"


def describe_recovery(fault: Figures) -> str:
    if not fault["recovery_judged"]:
        return "-"
    return "not yet" if fault["recovery_s"] is None else f"{fault['recovery_s']:g} s"


def follows_packets(summary: Summary) -> bool:
    """False for a run of stacks alone, which make their own."""
    return bool(summary["generated"] or not summary["firmware_nodes"])
