"""OTNS's key performance indicators for a period, from the nodes' counters and the frames."""

from collections import Counter, defaultdict
from datetime import datetime
from statistics import fmean
from typing import Any

import pyarrow.compute as pc

from spatial_csma.otns.reports import CoapMessage
from spatial_csma.otns.simulation import Node, Simulation

_PHY_HEADER_BYTES = 6


class Period:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._first = [(node, self._counters(node)) for node in simulation.nodes.values()]
        self._start = simulation.network.time_us
        simulation.reports.coaps = []

    def figures(self) -> dict[str, Any]:
        simulation, start = self._simulation, self._start
        counters = {number: self._counters(node) for number, node in simulation.nodes.items()}
        for node, first in self._first:
            if simulation.nodes.get(node.number) is node:
                counters[node.number].subtract(first)
        frames = simulation.network.frames().filter(pc.field("start_us") >= start).to_pylist()
        of_sender = {simulation.nodes[number].id: own for number, own in counters.items()}
        for frame in (frame for frame in frames if frame["sender"] in of_sender):
            own = of_sender[frame["sender"]]
            own["phy.tx.bytes"] += len(frame["data"]) + _PHY_HEADER_BYTES
            own["phy.tx.timeus"] += frame["end_us"] - frame["start_us"]
        total: Counter[str] = Counter()
        for own in counters.values():
            total.update(own)
        end = simulation.network.time_us
        times = {"start": start, "end": end, "duration": end - start}
        return {
            "created": datetime.now().astimezone().isoformat(timespec="seconds"),
            "status": "ok",
            "time_us": times,
            "time_sec": {name: time / 1e6 for name, time in times.items()},
            "channels": _channels(frames, end - start),
            "mac": {"noack_percent": {number: _unacked(own) for number, own in counters.items()}},
            "counters": counters,
            "counters_sum": total,
            "coap": {"uri": _by_uri(simulation.reports.coaps or [])},
        }

    def _counters(self, node: Node) -> Counter[str]:
        counters = Counter({"phy.tx.bytes": 0, "phy.tx.timeus": 0})
        for layer in ("mac", "mle", "ip"):
            for line in self._simulation.ask(node, f"counters {layer}"):
                name, _, value = line.replace(" ", "").partition(":")
                if value.isdecimal():
                    counters[f"{layer}.{name}"] = int(value)
        return counters


def _unacked(counters: Counter[str]) -> float:
    asked = counters["mac.TxAckRequested"]
    return round(100 - 100 * counters["mac.TxAcked"] / asked, 3) if asked else 0.0


def _channels(frames: list[dict[str, Any]], period_us: int) -> dict[int, dict[str, float]]:
    """Frames that overlap count once towards the time for which a channel is in use."""
    spans = defaultdict(list)
    for frame in frames:
        spans[frame["channel"]].append((frame["start_us"], frame["end_us"]))
    figures = {}
    for channel, own in sorted(spans.items()):
        used_us = covered = 0
        for start, end in sorted(own):
            used_us, covered = used_us + max(end - max(start, covered), 0), max(covered, end)
        figures[channel] = {
            "tx_time_us": used_us,
            "tx_percent": round(100 * used_us / period_us, 3),
            "tx_frames": len(own),
            "tx_avg_fps": round(1e6 * len(own) / period_us, 3),
        }
    return figures


def _by_uri(messages: list[CoapMessage]) -> dict[str, dict[str, float]]:
    sent, delays = Counter(message["uri"] for message in messages), defaultdict(list)
    for message in (message for message in messages if message["receivers"]):
        arrival = fmean(receiver["time"] for receiver in message["receivers"])
        delays[message["uri"]].append((arrival - message["time"]) / 1000)
    return {
        uri: {
            "tx": count,
            "tx_lost": count - len(delays[uri]),
            "avg_latency_ms": round(fmean(delays[uri] or [-1]), 3),
        }
        for uri, count in sent.items()
    }
