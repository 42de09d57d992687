"""A node, from docs/protocol.md and none of our packages. An argument plants a flaw.

It runs beside foreign_agent.py, whose connection it shares. The policy `own` is its own.
"""

import itertools
import os
import struct
import sys

from foreign_agent import FLAW, Agent, main, narrowed, step

ALL = 0xFFFF


def kermit(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8408 if crc & 1 else 0)
    return struct.pack("<H", 0 if FLAW == "no-checksum" else crc)


class Node:
    def __init__(self, boot):
        self.welcome, self.mac, self.radio = boot, boot["mac"], boot["radio"]
        self.queue, self.calls, self.timer = [], [], None
        self.draws, self.sending = itertools.count(int(FLAW == "wrong-draw")), None

    def draw(self):
        return (step(narrowed(self.welcome["key"], "key"), next(self.draws)) >> 11) / 2**53

    def call(self, name, **keys):
        self.calls.append({"call": name, **keys})

    def release(self, packet, cause=None):
        self.call("release", packet=packet[:8], cause=cause)

    def handle(self, event):
        self.calls, self.now, kind = [], narrowed(event["now"], "now"), event["type"]
        if kind == "start":
            self.start()
        elif kind == "generated":
            self.queue.append(event["packet"])
        elif kind == "received":
            self.receive(event["data"])
        elif kind == "sent":
            self.go_on(event["outcome"])
        elif kind == "line" and FLAW == "chokes-on-a-line":
            return {"type": "failure", "reason": "no console"}
        while self.queue and not self.sending:
            self.begin(self.queue[0])
        held = len(self.queue) + (FLAW == "miscounts")
        return {"type": "calls", "held": held, "timer": self.timer, "calls": self.calls}

    def start(self):
        self.call("listen", channel=self.radio["channel"])
        self.sequence = 0

    def receive(self, frame):
        is_data = frame[:2] in (b"\x41\x98", b"\x61\x98") or FLAW == "takes-any-frame"
        if len(frame) < 11 or not is_data or self.is_repeat(frame[7:9], frame[2]):
            return
        packet = frame[9:-2]
        if len(packet) < 8 or (packet[0] != 0x3F and FLAW != "takes-any-payload"):
            return
        if destination_of(packet) == self.welcome["address"]:
            self.call("hand-up", packet=packet[:8])
            return
        self.call("keep", packet=packet[:8])
        if len(self.queue) < self.welcome["buffer"] or FLAW == "ignores-the-buffer":
            self.queue.append(packet)
        else:
            self.release(packet, "queue-full")

    def is_repeat(self, _source, _sequence):
        return False

    def begin(self, packet):
        hop = destination_of(packet)
        if self.welcome["routing"]["policy"] == "static":
            hop = dict(self.welcome.get("routes", [])).get(hop)
        if hop is None:
            self.release(self.queue.pop(0), "no-route")
            return
        ack = self.mac.get("ack", False) and hop != ALL
        head = 0x9861 if ack else 0x9841, self.sequence % 256, 0xABCD, hop, self.welcome["address"]
        frame = struct.pack("<HBHHH", *head) + packet
        self.sequence += 1
        self.sending = self.carry(frame + kermit(frame), ack)
        self.go_on(None)

    def go_on(self, outcome):
        try:
            self.sending.send(outcome)
        except StopIteration as end:
            self.sending = None
            self.release(self.queue.pop(0), end.value)

    def send(self, frame, **keys):
        keys |= {"channel": self.radio["channel"], "power_dbm": self.radio["tx_power_dbm"]}
        if FLAW == "sends-in-the-past":
            keys["at"] = self.now - 5
        if FLAW == "sends-before-time-began":
            keys["at"] = -5
        for _ in range(1 + (FLAW == "sends-twice-at-once")):
            self.call("send", data=frame.ljust(128 * (FLAW == "sends-a-long-frame")), **keys)


class Aloha(Node):
    def carry(self, frame, _ack):
        yield self.send(frame)


class Own(Aloha):
    """With a lookahead of its own, and a timer that writes to the console."""

    def handle(self, event):
        if event["type"] in ("start", "timer"):
            self.timer = event["now"] + 50_000
        answer = super().handle(event)
        if event["type"] == "timer":
            self.call("write", line=f"tick {os.getpid() if FLAW == 'shows-its-pid' else ''}")
        return answer


class CsmaCa(Node):
    def start(self):
        super().start()
        self.sequence, self.rest, self.previous = int(256 * self.draw()), 0, {}

    def is_repeat(self, source, sequence):
        previous, self.previous[source] = self.previous.get(source), sequence
        return previous == sequence and FLAW != "takes-duplicates"

    def carry(self, frame, ack):
        mac, radio = self.mac, self.radio
        for _ in range(mac["max_retries"] + (FLAW != "retries-too-little")):
            exponent = mac["min_be"]
            for _ in range(mac["max_backoffs"] + (FLAW != "backs-off-too-little")):
                wait = int(self.draw() * 2**exponent) * radio["backoff_us"]
                wait += max(self.rest - self.now, 0)
                at = self.now + radio["turnaround_us"] + radio["assessment_us"] + wait
                outcome = yield self.send(
                    frame, at=at if wait else None, if_clear=True, await_ack=ack
                )
                exponent = min(exponent + 1, mac["max_be"])
                if outcome != "busy":
                    break
            if outcome != "no-ack":
                break
        if cause := {"busy": "channel-never-clear", "no-ack": "retries-spent"}.get(outcome):
            return cause
        short = len(frame) <= 18
        self.rest = self.now + (radio["turnaround_us"] if short else 2 * radio["backoff_us"])
        return None


def destination_of(packet):
    return int.from_bytes(packet[3:5], "little")


MACS = {"aloha": Aloha, "csma-ca": CsmaCa, "own": Own}


class NodeAgent(Agent):
    requests = ("boot", "start", "timer", "generated", "receiving", "received", "sent")
    requests += ("assessed", "line")
    features = ("nodes",)

    def respond(self, request):
        if request["type"] != "boot":
            return self.link.handle(request)
        if request["version"] != 1 and FLAW != "takes-any-version":
            return {"type": "failure", "reason": "unknown version"}
        if request["mac"]["policy"] not in MACS:
            return {"type": "failure", "reason": "unknown policy"}
        before, self.link = self.link, MACS[request["mac"]["policy"]](request)
        if before and FLAW == "keeps-its-draws":
            self.link.draws = before.draws
        if before and FLAW == "keeps-its-queue":
            self.link.queue = before.queue or [b"\x3f" + bytes(7)]
        lookahead_us = 40 if isinstance(self.link, Own) else request["radio"]["turnaround_us"]
        return {"type": "booted", "lookahead_us": lookahead_us}


if __name__ == "__main__":
    sys.exit(main(NodeAgent()))
