"""Slotted Aloha, written from docs/protocol.md with none of our code. An argument plants a flaw."""

import os
import secrets
import socket
import sys
import time
from urllib.parse import urlsplit

import msgpack
from paho.mqtt import client as mqtt

FLAW = sys.argv[1] if sys.argv[1:] else ""


def step(state, n):
    z = (state + 0x9E3779B97F4A7C15 * (n + 1)) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


class Agent:
    def __init__(self):
        self.last, self.welcome, self.queue = None, None, 0
        self.heard_at, self.exit_code = None, None

    def respond(self, request):
        if request["type"] == "welcome":
            if request["version"] != 1 and FLAW != "takes-any-version":
                return {"type": "failure", "reason": "unknown version"}
            self.welcome, self.queue = request, 0
            return {"type": "ready"}
        if request.get("acked") and self.queue:
            self.queue -= 1
        self.queue = request.get("backlog", self.queue + request.get("arrivals", 0))
        if FLAW != "ignores-the-buffer":
            self.queue = min(self.queue, self.welcome.get("buffer", self.queue))
        bits = self.welcome["seed"]
        for coordinate in (0, self.welcome["link"], request["slot"], int(FLAW == "wrong-draw")):
            bits = step(bits, coordinate)
        sends = (bits >> 11) / 2**53 < self.welcome["mac"]["access"]
        active = sends and self.queue + request.get("padding", 0) > 0
        queue = str(self.queue) if FLAW == "queue-as-text" else self.queue
        return {"type": "plan", "queue": queue, "active": active, "updated": True}

    def receive(self, payload):
        try:
            message = msgpack.unpackb(payload)
        except ValueError:
            if FLAW == "chokes-on-rubbish":
                raise
            return None
        self.heard_at = time.monotonic()
        if message["type"] == "stop":
            self.exit_code = int(message.get("failed", False))
        if "seq" not in message:
            return None
        if self.last and message["seq"] <= self.last["seq"] and FLAW != "redoes-repeats":
            return self.last if message["seq"] == self.last["seq"] else None
        self.last = self.respond(message) | {"seq": message["seq"]}
        return self.last


def main():
    told = {
        name: os.environ[f"SPATIAL_CSMA_{name}"] for name in ("BROKER", "RUN", "LINK", "USERNAME")
    }
    agent, name, url = Agent(), secrets.token_hex(8), urlsplit(told["BROKER"])
    up, down = (
        f"spatial-csma/{told['RUN']}/{way}/{told['USERNAME']}/{name}" for way in ("up", "down")
    )

    def on_message(client, _data, message):
        if response := agent.receive(message.payload):
            client.publish(up, msgpack.packb(response))

    def on_connect(client, *_details):
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(down)
        if FLAW == "forgets-on-reconnect":
            agent.last, agent.queue = None, 99

    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, name)
    client.on_message, client.on_connect = on_message, on_connect
    client.username_pw_set(told["USERNAME"], os.environ["SPATIAL_CSMA_PASSWORD"])
    if FLAW != "has-no-will":
        client.will_set(up, msgpack.packb({"type": "gone"}))
    client.connect(url.hostname, url.port)
    while agent.exit_code is None:
        if client.loop(0.2):
            client.reconnect()
        if agent.heard_at is None:
            client.publish(up, msgpack.packb({"type": "join", "version": 1, "link": told["LINK"]}))
            time.sleep(0.05)
        elif agent.welcome and time.monotonic() - agent.heard_at > agent.welcome["patience"]:
            agent.exit_code = None if FLAW == "never-gives-up" else 1
    return agent.exit_code


if __name__ == "__main__":
    sys.exit(main())
