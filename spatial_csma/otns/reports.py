"""Follows the statuses that OpenThread pushes: roles, pings, joins and CoAP messages."""

import contextlib
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

_ROLES = ("disabled", "detached", "child", "router", "leader")
_PING_TIMEOUT_US = 10_000_000
_SHORTEST_STAMPED_PING = 4
_IDLE, _DISCOVER, _CONNECT, _JOINED = "0", "1", "2", "5"
_OF_TOPOLOGY = ("role", "parid", "parent", "mode", "router_", "child_")

CoapMessage = dict[str, Any]


@dataclass
class NodeReports:
    """Times are in microseconds."""

    role: str = _ROLES[0]
    partition: int = 0
    extaddr: int = 2**64 - 1
    rloc16: int = 0xFFFE
    pings: list[tuple[str, int, int]] = field(default_factory=list)
    """The address, the size and the delay of each ping that has ended."""
    joins: list[tuple[int, int]] = field(default_factory=list)
    """How long each join took, which is 0 if it failed, and how long its session lasted."""
    _open_pings: list[tuple[int, str, int, str]] = field(default_factory=list)
    _joiner_times: dict[str, int] = field(default_factory=dict)

    def take(self, time: int, name: str, value: str) -> None:
        if name == "role":
            self.role = _ROLES[int(value)]
        elif name == "parid":
            self.partition = int(value, 16)
        elif name == "extaddr":
            self.extaddr = int(value, 16)
        elif name == "rloc16":
            self.rloc16 = int(value)
        elif name == "joiner_state":
            self._take_joiner_state(time, value)
        elif name in ("ping_request", "ping_reply"):
            address, size, stamp = value.split(",")[:3]
            if int(size) >= _SHORTEST_STAMPED_PING and name == "ping_request":
                self._open_pings.append((time, address, int(size), stamp))
            elif int(size) >= _SHORTEST_STAMPED_PING:
                self._end_pings(time, address, stamp)

    def _end_pings(self, time: int, replier: str, echoed: str) -> None:
        """As in OTNS, a ping counts as lost only once another one is answered."""
        waiting, self._open_pings = self._open_pings, []
        for sent, address, size, stamp in waiting:
            if (address, stamp) == (replier, echoed):
                self.pings.append((address, size, time - sent))
            elif time - sent > _PING_TIMEOUT_US:
                self.pings.append((address, size, _PING_TIMEOUT_US))
            else:
                self._open_pings.append((sent, address, size, stamp))

    def _take_joiner_state(self, time: int, state: str) -> None:
        times = self._joiner_times
        if state in (_DISCOVER, _CONNECT) or (times and state == _JOINED):
            times.setdefault(state, time)
        elif times and state == _IDLE:
            began = min(times.values())
            self.joins.append((times.get(_JOINED, began) - began, time - began))
            times.clear()


class Reports:
    """What belongs to the whole network."""

    def __init__(self) -> None:
        self.counters: Counter[str] = Counter(StatusPushEvents=0, TopologyChanges=0)
        self.coaps: list[CoapMessage] | None = None
        """The messages so far, once they are tracked."""

    def take(self, time: int, number: int, node: NodeReports, name: str, value: str) -> None:
        self.counters["StatusPushEvents"] += 1
        self.counters["TopologyChanges"] += name.startswith(_OF_TOPOLOGY)
        with contextlib.suppress(ValueError, IndexError):  # firmware may push any text
            node.take(time, name, value)
            if name == "coap" and self.coaps is not None:
                _take_coap(self.coaps, time, number, value)


def _take_coap(messages: list[CoapMessage], time: int, node: int, value: str) -> None:
    action, number, kind, code, uri, address, port, *error = value.split(",")
    identity = {"id": int(number), "type": int(kind), "code": int(code), "uri": uri}
    if action == "send":
        to = {"dst_addr": address, "dst_port": int(port), "receivers": []}
        messages.append({"time": time, "src": node, **identity, **to})
    elif sent := next((x for x in reversed(messages) if identity.items() <= x.items()), None):
        if action == "recv":
            source = {"src_addr": address, "src_port": int(port)}
            sent["receivers"].append({"time": time, "dst": node, **source})
        else:
            sent["error"] = error[0]
